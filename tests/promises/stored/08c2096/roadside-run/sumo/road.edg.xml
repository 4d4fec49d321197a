<?xml version='1.0' encoding='utf-8'?>
<edges>
  <edge id="main" from="start" to="end" numLanes="1" speed="40.0" length="4096" shape="0.000,0.000 4096.000,0.000" />
</edges>