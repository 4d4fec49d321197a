<?xml version='1.0' encoding='utf-8'?>
<additional>
  <vType id="DEFAULT_VEHTYPE@stringwise.law.f77e4c4c" carFollowModel="Krauss" tau="0.3" minGap="2.0" sigma="0" actionStepLength="0.25" />
  <vType vClass="bicycle" id="DEFAULT_BIKETYPE@stringwise.law.f77e4c4c" carFollowModel="Krauss" tau="0.3" minGap="2.0" sigma="0" actionStepLength="0.25" />
  <vType vClass="taxi" id="DEFAULT_TAXITYPE@stringwise.law.f77e4c4c" carFollowModel="Krauss" tau="0.3" minGap="2.0" sigma="0" actionStepLength="0.25" />
  <vType vClass="rail" id="DEFAULT_RAILTYPE@stringwise.law.f77e4c4c" carFollowModel="Krauss" tau="0.3" minGap="2.0" sigma="0" actionStepLength="0.25" />
  <vType vClass="pedestrian" id="DEFAULT_PEDTYPE@stringwise.law.f77e4c4c" carFollowModel="Krauss" tau="0.3" minGap="2.0" sigma="0" actionStepLength="0.25" />
  <vType id="car@stringwise.law.f77e4c4c" emissionClass="HBEFA4/PC_petrol_Euro-4" mass="1500" vClass="passenger" length="4.0" maxSpeed="200.0" accel="2.6" decel="4.5" minGap="2.0" speedFactor="normc(1,0.1,0.2,2)" carFollowModel="Krauss" tau="0.3" sigma="0" actionStepLength="0.25" />
  <vType id="truck@stringwise.law.f77e4c4c" emissionClass="HBEFA4/TT_AT_gt34-40t_Euro-VI_A-C" mass="40000" vClass="truck" length="12.0" maxSpeed="25.0" accel="1.1" decel="4.5" minGap="2.0" speedFactor="normc(1,0.1,0.2,2)" carFollowModel="Krauss" tau="0.3" sigma="0" actionStepLength="0.25" />
</additional>