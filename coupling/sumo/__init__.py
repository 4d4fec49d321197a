"""All that speaks TraCI: the session, batched calls, sensing and takeover."""
