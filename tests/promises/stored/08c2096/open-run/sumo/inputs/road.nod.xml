<?xml version='1.0' encoding='utf-8'?>
<nodes>
  <node id="before_main" x="100.000" y="0.000" radius="0" />
  <node id="before_exit" x="200.000" y="0.000" radius="0" />
  <node id="before_entry" x="0.000" y="0.000" radius="0" />
</nodes>