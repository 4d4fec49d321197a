<?xml version='1.0' encoding='utf-8'?>
<additional>
  <vType id="DEFAULT_VEHTYPE@stringwise.law.bdd626f0" carFollowModel="Krauss" tau="0.3" minGap="1.0" sigma="0" actionStepLength="0.1" />
  <vType vClass="bicycle" id="DEFAULT_BIKETYPE@stringwise.law.bdd626f0" carFollowModel="Krauss" tau="0.3" minGap="1.0" sigma="0" actionStepLength="0.1" />
  <vType vClass="taxi" id="DEFAULT_TAXITYPE@stringwise.law.bdd626f0" carFollowModel="Krauss" tau="0.3" minGap="1.0" sigma="0" actionStepLength="0.1" />
  <vType vClass="rail" id="DEFAULT_RAILTYPE@stringwise.law.bdd626f0" carFollowModel="Krauss" tau="0.3" minGap="1.0" sigma="0" actionStepLength="0.1" />
  <vType vClass="pedestrian" id="DEFAULT_PEDTYPE@stringwise.law.bdd626f0" carFollowModel="Krauss" tau="0.3" minGap="1.0" sigma="0" actionStepLength="0.1" />
  <vType id="car@stringwise.law.bdd626f0" speedDev="0" carFollowModel="Krauss" tau="0.3" minGap="1.0" sigma="0" actionStepLength="0.1" />
</additional>