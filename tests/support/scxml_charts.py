"""Short ways to write SCXML charts, and to read what their steps did."""

import crucible_gen
import crucible_runtime as rt


def text_of(body, **attributes):
    written = "".join(f' {name}="{value}"' for name, value in attributes.items())
    return f'<scxml xmlns="http://www.w3.org/2005/07/scxml"{written}>{body}</scxml>'


def scxml(body, **attributes):
    return crucible_gen.loads(text_of(body, **attributes), "chart.scxml")


def logs(step):
    """The message of each `<log>`, or without one its label."""
    logged = [effect for effect in step.effects if isinstance(effect, rt.Logged)]
    return [each.label if each.message is None else each.message for each in logged]


def variables(instance):
    """The data model, without the standard's bookkeeping."""
    return {key: value for key, value in instance.context.items() if key[0] != "_"}


def through_json(snapshot):
    return rt.Snapshot.from_json(snapshot.to_json())
