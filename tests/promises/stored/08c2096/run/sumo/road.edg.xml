<?xml version='1.0' encoding='utf-8'?>
<edges>
  <edge id="main" from="start" to="end" numLanes="1" speed="40.0" length="2048" shape="0.000,0.000 2048.000,0.000" />
</edges>