<?xml version='1.0' encoding='utf-8'?>
<connections>
  <connection from="entry" to="main" fromLane="0" toLane="0" pass="true" />
</connections>