<?xml version="1.0" encoding="UTF-8"?>
<w:Collection xmlns:w="http://www.opengis.net/waterml/2.0" xmlns:om="http://www.opengis.net/om/2.0"
 xmlns:xlink="http://www.w3.org/1999/xlink">
<w:observationMember><om:OM_Observation>
<om:observedProperty xlink:href="http://example.org/parameters/Discharge"/>
<om:featureOfInterest xlink:title="Mill weir"/>
<om:result><w:MeasurementTimeseries>
<w:defaultPointMetadata><w:DefaultTVPMeasurementMetadata><w:uom code="m3/s"/>
</w:DefaultTVPMeasurementMetadata></w:defaultPointMetadata>
<w:point><w:MeasurementTVP><w:time>2024-03-13T09:00:00Z</w:time><w:value>2.7</w:value>
</w:MeasurementTVP></w:point>
</w:MeasurementTimeseries></om:result>
</om:OM_Observation></w:observationMember>
<w:observationMember><om:OM_Observation>
<om:observedProperty xlink:href="http://example.org/parameters/WaterLevel"/>
<om:featureOfInterest xlink:title="Mill weir"/>
<om:result><w:MeasurementTimeseries>
<w:defaultPointMetadata><w:DefaultTVPMeasurementMetadata><w:uom code="cm"/>
</w:DefaultTVPMeasurementMetadata></w:defaultPointMetadata>
<w:point><w:MeasurementTVP><w:time>2024-03-13T09:00:00Z</w:time><w:value>52</w:value>
</w:MeasurementTVP></w:point>
<w:point><w:MeasurementTVP><w:time>2024-03-13T14:30:00Z</w:time><w:value>125</w:value>
</w:MeasurementTVP></w:point>
</w:MeasurementTimeseries></om:result>
</om:OM_Observation></w:observationMember>
</w:Collection>
