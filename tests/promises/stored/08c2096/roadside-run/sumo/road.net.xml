<?xml version="1.0" encoding="UTF-8"?>

<!-- generated on 2026-12-24T19:02:52.287770+00:00 by Eclipse SUMO netconvert 1.29.0
<netconvertConfiguration xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/netconvertConfiguration.xsd">

    <input>
        <node-files value="road.nod.xml"/>
        <edge-files value="road.edg.xml"/>
        <connection-files value="road.con.xml"/>
    </input>

    <output>
        <precision value="9"/>
        <output-file value="road.net.xml"/>
    </output>

    <processing>
        <offset.disable-normalization value="true"/>
    </processing>

    <junctions>
        <no-internal-links value="true"/>
        <no-turnarounds value="true"/>
    </junctions>

    <report>
        <xml-validation value="never"/>
    </report>

</netconvertConfiguration>
-->

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.500000000" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="0.000000000,0.000000000" convBoundary="0.000000000,0.000000000,4096.000000000,0.000000000" origBoundary="0.000000000,0.000000000,4096.000000000,0.000000000" projParameter="!"/>

    <edge id="main" from="start" to="end" priority="-1" length="4096.000000000">
        <lane id="main_0" index="0" speed="40.000000000" length="4096.000000000" shape="0.000000000,-1.600000000 4096.000000000,-1.600000000"/>
    </edge>

    <junction id="end" type="dead_end" x="4096.000000000" y="0.000000000" incLanes="main_0" intLanes="" shape="4096.000000000,-3.200000000 4096.000000000,0.000000000" radius="0.000000000"/>
    <junction id="start" type="dead_end" x="0.000000000" y="0.000000000" incLanes="" intLanes="" shape="0.000000000,0.000000000 0.000000000,-3.200000000" radius="0.000000000"/>

</net>
