<?xml version="1.0" encoding="UTF-8"?>

<!-- generated on 2026-12-24T19:02:52.118843+00:00 by Eclipse SUMO netconvert 1.29.0
<netconvertConfiguration xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/netconvertConfiguration.xsd">

    <input>
        <node-files value="street.nod.xml"/>
        <edge-files value="street.edg.xml"/>
    </input>

    <output>
        <output-file value="street.net.xml"/>
    </output>

</netconvertConfiguration>
-->

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="0.00,0.00" convBoundary="0.00,0.00,240.00,0.00" origBoundary="0.00,0.00,240.00,0.00" projParameter="!"/>

    <edge id=":n1_0" function="internal">
        <lane id=":n1_0_0" index="0" speed="14.00" length="0.10" shape="80.00,-1.60 80.00,-1.60"/>
    </edge>
    <edge id=":n2_0" function="internal">
        <lane id=":n2_0_0" index="0" speed="14.00" length="0.10" shape="160.00,-1.60 160.00,-1.60"/>
    </edge>

    <edge id="a" from="n0" to="n1" priority="-1">
        <lane id="a_0" index="0" speed="14.00" length="80.00" shape="0.00,-1.60 80.00,-1.60"/>
    </edge>
    <edge id="b" from="n1" to="n2" priority="-1">
        <lane id="b_0" index="0" speed="14.00" length="80.00" shape="80.00,-1.60 160.00,-1.60"/>
    </edge>
    <edge id="c" from="n2" to="n3" priority="-1">
        <lane id="c_0" index="0" speed="14.00" length="80.00" shape="160.00,-1.60 240.00,-1.60"/>
    </edge>

    <junction id="n0" type="dead_end" x="0.00" y="0.00" incLanes="" intLanes="" shape="0.00,0.00 0.00,-3.20"/>
    <junction id="n1" type="priority" x="80.00" y="0.00" incLanes="a_0" intLanes=":n1_0_0" shape="80.00,0.00 80.00,-3.20 80.00,0.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="n2" type="priority" x="160.00" y="0.00" incLanes="b_0" intLanes=":n2_0_0" shape="160.00,0.00 160.00,-3.20 160.00,0.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="n3" type="dead_end" x="240.00" y="0.00" incLanes="c_0" intLanes="" shape="240.00,-3.20 240.00,0.00"/>

    <connection from="a" to="b" fromLane="0" toLane="0" via=":n1_0_0" dir="s" state="M"/>
    <connection from="b" to="c" fromLane="0" toLane="0" via=":n2_0_0" dir="s" state="M"/>

    <connection from=":n1_0" to="b" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":n2_0" to="c" fromLane="0" toLane="0" dir="s" state="M"/>

</net>
