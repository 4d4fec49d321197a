<?xml version='1.0' encoding='utf-8'?>
<additional>
  <edgeData id="stringwise.emissions" type="emissions" file="pending-2-emissions.xml" aggregate="true" withInternal="true" />
</additional>