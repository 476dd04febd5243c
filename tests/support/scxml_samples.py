"""SCXML charts that several tests use."""

from xml.sax.saxutils import escape, quoteattr

from .hostile import NAMES
from .scxml_charts import scxml

OPAQUE = {
    "guard": "door->isOpen()",
    "expression": "new Date()",
    "assign": "for (;;) { n = tick(); }",
    "action": '<x:beep xmlns:x="urn:x" times="2"/>',
    "service": "fetch",
}


def opaque_chart():
    """It has one behavior of each kind, reached by the event of the kind's name."""
    return scxml(
        f"""
        <datamodel><data id="n" expr="0"/></datamodel>
        <state id="top">
          <transition event="error.execution" target="failed"/>
          <state id="idle">
            <transition event="guard" cond="{OPAQUE['guard']}" target="ok"/>
            <transition event="expression" target="ok">
              <assign location="n" expr="{OPAQUE['expression']}"/>
            </transition>
            <transition event="assign" target="ok">
              <script>{OPAQUE['assign']}</script>
            </transition>
            <transition event="action" target="ok">{OPAQUE['action']}</transition>
            <transition event="service" target="calling"/>
          </state>
          <state id="calling">
            <invoke id="call" type="fetch" src="here"><param name="k" expr="7"/></invoke>
            <transition event="done.invoke.call" target="ok">
              <assign location="n" expr="_event.data"/>
            </transition>
          </state>
          <state id="ok"/>
        </state>
        <state id="failed"/>
        """,
        datamodel="ecmascript",
    )


def family_chart():
    """A parent, a worker with timers and a child of its own, and a child that listens."""
    return scxml(
        """
        <datamodel><data id="heard" expr="[]"/><data id="total" expr="0"/></datamodel>
        <state id="working">
          <onentry>
            <send event="timeout" delay="60s" id="limit"/>
            <send event="poke" target="#_worker" delay="2500ms"/>
          </onentry>
          <onexit><cancel sendid="limit"/></onexit>
          <invoke id="worker">
            <param name="step" expr="10"/>
            <content>
              <scxml datamodel="python">
                <datamodel><data id="step" expr="1"/><data id="sum" expr="0"/></datamodel>
                <state id="counting">
                  <onentry><send event="tick" delay="1s"/></onentry>
                  <invoke>
                    <content>
                      <scxml>
                        <state id="waiting">
                          <onentry><send event="ring" target="#_parent" delay="1500ms"/></onentry>
                        </state>
                      </scxml>
                    </content>
                  </invoke>
                  <transition event="tick">
                    <assign location="sum" expr="sum + step"/>
                    <send event="progress" target="#_parent" namelist="sum"/>
                    <send event="tick" delay="1s"/>
                  </transition>
                  <transition event="ring poke">
                    <send eventexpr="'saw.' + _event.name" target="#_parent"/>
                  </transition>
                  <transition cond="sum >= 40" target="over"/>
                </state>
                <final id="over"><donedata><param name="sum" expr="sum"/></donedata></final>
              </scxml>
            </content>
            <finalize>
              <if cond="_event.name == 'progress'">
                <assign location="total" expr="total + _event.data['sum']"/>
              </if>
            </finalize>
          </invoke>
          <invoke id="listener" autoforward="true">
            <content>
              <scxml>
                <state id="listening">
                  <transition event="hello"><send event="saw.hello" target="#_parent"/></transition>
                  <onexit><log label="listener left"/></onexit>
                </state>
              </scxml>
            </content>
          </invoke>
          <transition event="saw">
            <assign location="heard" expr="heard + [[_event.name, _event.invokeid]]"/>
          </transition>
          <transition event="done.invoke.worker" target="finished">
            <log expr="_event.data"/>
          </transition>
          <transition event="timeout error" target="failed"/>
        </state>
        <final id="finished"><donedata><content expr="total"/></donedata></final>
        <final id="failed"/>
        """,
        datamodel="python",
    )


TEXTS = [text for text in NAMES if text.strip() and not {"\x00", "\ud800"} & set(text)]
"""The awkward names that XML can hold."""

WORDS = list(dict.fromkeys("_".join(text.split()) for text in TEXTS))
"""The same, for ids and events, which are written in lists."""


def hostile_chart():
    """On its own name each state logs a text twice, then fails in every way with it."""

    def one(word, following, text):
        id, quoted, code = quoteattr(word), quoteattr(text), f"BOOM() {text}"
        value = quoteattr(ascii(text))
        child = f"<scxml name={quoted}><state id={id}/></scxml>"
        return f"""
          <state id={id}>
            <transition event={id} cond={quoteattr(code)}/>
            <transition event={id} cond={quoteattr(f"In({word!a})")} target={quoteattr(following)}>
              <log label={quoted} expr={value}/>
              <log expr={quoteattr(f"held + {text!a}")}/>
              <send event={id} id={id} delay="1s"><param name={quoted} expr="held"/></send>
              <cancel sendid={id}/>
              <log expr={quoteattr(code)}/>
            </transition>
            <onexit><script>{escape(code)}</script></onexit>
            <onexit><assign location={quoteattr(code)} expr="1"/></onexit>
            <onexit><foreach array="[1]" item={quoteattr(code)}/></onexit>
            <onexit><send event="x" target={quoteattr(code)}/></onexit>
            <onexit><x:boom xmlns:x="urn:x" text={quoted}/></onexit>
            <invoke id={id}><content>{child}</content></invoke>
          </state>"""

    states = map(one, WORDS, [*WORDS[1:], WORDS[0]], TEXTS)
    data = """<datamodel><data id="held" expr="''"/></datamodel>"""
    name = "coding: utf-7 &quot;&quot;&quot;&#10;BOOM()"
    return scxml(data + "".join(states), datamodel="python", name=name)
