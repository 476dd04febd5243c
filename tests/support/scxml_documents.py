"""SCXML documents that between them hold every element."""

EVERYTHING = """
<scxml xmlns="http://www.w3.org/2005/07/scxml" xmlns:c="urn:crucible:scxml" name="all"
       datamodel="python" binding="late" initial="x u">
  <datamodel>
    <data id="n" expr="0"/><data id="zero">0</data><data id="none"/>
    <data id="order">{"z": false, "a": []}</data>
  </datamodel>
  <script>n = 1</script>
  <parallel id="p">
    <onentry><assign location="n" expr="n + 1"/><assign location="none">""</assign></onentry>
    <onentry><log/><log label="n" expr="n"/><beep xmlns="urn:mine" times="2"/></onentry>
    <state id="left">
      <initial><transition target="x"><raise event="e" c:data="0"/></transition></initial>
      <history id="h" type="deep"><transition target="x"><log/></transition></history>
      <state id="x">
        <invoke id="kid" autoforward="true" namelist="n">
          <content><scxml><final id="end"/></scxml></content><finalize/>
        </invoke>
        <invoke type="work" idlocation="none"><content expr="n"/></invoke>
        <transition event="go *" cond="n > 1" target="y" type="internal">
          <if cond="n"><c:action name="a"/><elseif cond="zero"/><else/><script>n = 2</script></if>
          <foreach array="[1]" item="i" index="j"><cancel sendidexpr="'t'"/></foreach>
          <send event="e" id="t" delay="1.5s"><param name="k" expr="1"/></send>
          <send eventexpr="'e'" targetexpr="''" delayexpr="'1s'"><content>hi</content></send>
        </transition>
      </state>
      <final id="y"><donedata/></final>
    </state>
    <state id="right"><state id="t"/><state id="u"/></state>
  </parallel>
</scxml>
"""

ECMASCRIPT = """<?xml version="1.0" encoding="UTF-8"?>
<scxml xmlns:my="urn:my" xmlns:c="urn:crucible:scxml" initial="a" datamodel="ecmascript">
  <datamodel><data id="x" expr="1"/><data id="xs">[1, "é"]</data></datamodel>
  <script>x = 2</script>
  <state id="a" c:tags='["t"]'>
    <initial><transition target="b"><log label="l" expr="x"/></transition></initial>
    <history id="h" type="deep"><transition target="b"/></history>
    <state id="b">
      <onentry>
        <if cond="x &gt; 1"><raise event="e"/><elseif cond="In('b')"/><else/></if>
        <foreach array="xs" item="i"><assign location="x" expr="i"/></foreach>
        <send event="t" delay="1s" id="s" namelist="x"><param name="p" expr="1"/></send>
      </onentry>
      <onexit><cancel sendid="s"/><my:beep n="1">hi</my:beep><c:action name="f"/></onexit>
      <invoke src="file:chart.scxml" autoforward="true"><finalize/></invoke>
      <invoke><content><scxml><final id="b"/></scxml></content></invoke>
      <transition event="e t.*" cond="x" target="q r" type="internal"/>
    </state>
    <parallel id="p"><state id="q"/><state id="r"/></parallel>
    <final id="z"><donedata><content expr="x"/></donedata></final>
  </state>
</scxml>"""
"""It invokes itself, as `chart.scxml`."""
