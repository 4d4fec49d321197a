<?xml version="1.0" encoding="UTF-8"?>

<!-- generated on 2026-12-24T19:02:53.414585+00:00 by Eclipse SUMO libsumo 1.28.0
<libsumoConfiguration xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/libsumoConfiguration.xsd">

    <input>
        <net-file value="@STORED@/inputs/street.net.xml"/>
        <route-files value="@STORED@/inputs/demand.rou.xml"/>
        <additional-files value="@STORED@/inputs/places.add.xml,@STORED@/network-run/baseline/sumo/inputs/0_emissions.add.xml"/>
    </input>

    <output>
        <output-prefix value="../../../../../../../../../../../../../../../../../../../../../../../../../../../../../../../../../../../../../../../..@STORED@/network-run/baseline/sumo/"/>
        <tripinfo-output value="@STORED@/network-run/baseline/sumo/pending-1-trips.xml"/>
    </output>

    <time>
        <end value="30"/>
        <step-length value="0.1"/>
    </time>

    <processing>
        <step-method.ballistic value="true"/>
        <collision.mingap-factor value="0"/>
    </processing>

    <report>
        <verbose value="false"/>
        <duration-log.statistics value="false"/>
        <no-step-log value="true"/>
    </report>

    <random_number>
        <seed value="23423"/>
    </random_number>

</libsumoConfiguration>
-->

<tripinfos xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/tripinfo_file.xsd">
    <tripinfo id="f.0" depart="0.00" departLane="a_0" departPos="5.10" departSpeed="14.00" departDelay="0.00" arrival="16.90" arrivalLane="c_0" arrivalPos="80.00" arrivalSpeed="13.88" duration="16.90" routeLength="235.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.08" rerouteNo="0" devices="tripinfo_f.0" vType="car" speedFactor="1.00" vaporized=""/>
    <tripinfo id="f.1" depart="2.00" departLane="a_0" departPos="5.10" departSpeed="14.00" departDelay="0.00" arrival="18.90" arrivalLane="c_0" arrivalPos="80.00" arrivalSpeed="13.94" duration="16.90" routeLength="235.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.08" rerouteNo="0" devices="tripinfo_f.1" vType="car" speedFactor="1.00" vaporized=""/>
    <tripinfo id="f.2" depart="4.00" departLane="a_0" departPos="5.10" departSpeed="14.00" departDelay="0.00" arrival="20.90" arrivalLane="c_0" arrivalPos="80.00" arrivalSpeed="13.88" duration="16.90" routeLength="235.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.07" rerouteNo="0" devices="tripinfo_f.2" vType="car" speedFactor="1.00" vaporized=""/>
</tripinfos>
