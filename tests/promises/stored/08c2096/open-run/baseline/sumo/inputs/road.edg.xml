<?xml version='1.0' encoding='utf-8'?>
<edges>
  <edge id="entry" from="before_entry" to="before_main" numLanes="1" speed="30.0" length="100.0" shape="0.000,0.000 100.000,0.000">
    <lane index="0" changeLeft="authority" changeRight="authority" />
  </edge>
  <edge id="main" from="before_main" to="before_exit" numLanes="1" speed="30.0" length="100.0" shape="100.000,0.000 200.000,0.000" />
</edges>