"""The hatch build hook, which compiles `[tool.crucible]` before files are collected."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.plugin import hookimpl

from ..diagnostics import ChartError
from .build import Build
from .settings import Settings, read_settings


class CrucibleHook(BuildHookInterface):  # type: ignore[type-arg]
    PLUGIN_NAME = "crucible"

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        settings, build = self._settings(), Build()
        for job in settings.jobs:
            build.generate(job, settings.format)
        for change in build.write():
            self.app.display_info(f"wrote {change.job.output}")
        report = "\n\n".join(map(str, build.diagnostics))
        if build.failed:
            self.app.abort(report)
        elif report:
            self.app.display_warning(report)
        for job in settings.jobs:
            path = Path(os.path.relpath(job.output, self.root)).as_posix()
            # An artifact is packed even if git ignores it. It is given as a pattern.
            if self.build_config.path_is_included(path):
                build_data["artifacts"].append(
                    "/" + re.sub(r"[*?[\\]", r"\\\g<0>", path)
                )

    def _settings(self) -> Settings:
        pyproject = Path(os.path.relpath(Path(self.root, "pyproject.toml")))
        try:
            if settings := read_settings(pyproject):
                return settings
            self.app.abort(f"The crucible hook needs [tool.crucible] in {pyproject}.")
        except ChartError as error:
            self.app.abort(str(error))
        raise SystemExit(1)


@hookimpl
def hatch_register_build_hook() -> type[CrucibleHook]:
    return CrucibleHook
