<?xml version='1.0' encoding='utf-8'?>
<routes>
  <vType id="car_4.0" length="4.0" minGap="0.5" maxSpeed="200" accel="5" decel="9" emergencyDecel="9" tau="0.3" sigma="0" speedDev="0" />
  <route id="from_main" edges="main" />
  <vehicle id="v0" type="car_4.0" route="from_main" depart="0" departLane="0" departPos="270.0" departSpeed="20.0" />
  <vehicle id="v1" type="car_4.0" route="from_main" depart="0" departLane="0" departPos="234.0" departSpeed="20.0" />
  <vehicle id="v2" type="car_4.0" route="from_main" depart="0" departLane="0" departPos="204.0" departSpeed="20.0" />
</routes>