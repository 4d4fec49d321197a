<?xml version='1.0' encoding='utf-8'?>
<nodes>
  <node id="start" x="0.000" y="0.000" radius="0" />
  <node id="end" x="4096.000" y="0.000" radius="0" />
</nodes>