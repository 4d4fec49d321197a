<?xml version='1.0' encoding='utf-8'?>
<additional>
  <vType id="car" emissionClass="HBEFA4/PC_petrol_Euro-4" mass="1500" vClass="passenger" length="4.0" maxSpeed="200.0" accel="2.6" decel="4.5" tau="1.2" minGap="2.5" sigma="0.5" speedFactor="normc(1,0.1,0.2,2)" />
  <vType id="truck" emissionClass="HBEFA4/TT_AT_gt34-40t_Euro-VI_A-C" mass="40000" vClass="truck" length="12.0" maxSpeed="25.0" accel="1.1" decel="4.5" tau="1.2" minGap="2.5" sigma="0.5" speedFactor="normc(1,0.1,0.2,2)" />
  <route id="main" edges="entry main" />
</additional>