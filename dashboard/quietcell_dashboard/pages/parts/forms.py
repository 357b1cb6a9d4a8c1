"""A task's form: its fields and uploads, and what they hold."""

import re
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, MATCH, Input, Output, State, ctx, dcc, html, set_props
from dash.exceptions import PreventUpdate

from quietcell import InputError
from quietcell.cli.files import column_mapping
from quietcell.files.numbers import lone_number, readings, tidy
from quietcell_dashboard import routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.web import uploads
from quietcell_dashboard.web.guards import MAX_UPLOAD_MB

routes.blueprint(uploads.blueprint)

HOW_TO_TYPE = "Type a number, such as 1500 or 2.5."
#: The fields that say how a table is read, with their labels.
TABLE_LABELS = {"crs": "Coordinate system", "column": "Columns", "encoding": "Code page"}
INPUT_ORDER = ["label", "input", "error", "description"]


def typed_number(typed: str, unit: str = "") -> float | None:
    """With a decimal point or comma. The likes of 1,500 could be either of two, and give None."""
    text = tidy(typed, unit)
    is_ambiguous = "," in text and len(set(readings(text).values())) > 1
    return None if is_ambiguous else lone_number(text)


def with_unit(unit: str) -> dict[str, Any]:
    return {"rightSection": unit, "rightSectionWidth": 18 + 8 * len(unit)} if unit else {}


@dataclass(frozen=True)
class Form:
    """Fields are named after the command's options, so its messages can speak of their labels."""

    key: str
    labels: Mapping[str, str]

    def id(self, name: str) -> dict[str, str]:
        return {"form": self.key, "field": name}

    def files_id(self, name: str) -> dict[str, str]:
        return {"form": self.key, "upload": name, "role": "files"}

    def given(self, **values: Any) -> ui.Node:
        """What the page knows already, such as its city. It is read like a field."""
        stores = [dcc.Store(id={"form": self.key, "given": k}, data=v) for k, v in values.items()]
        return html.Div(stores, hidden=True)

    def switch(self, name: str, hint: str | None = None) -> ui.Node:
        words = {"label": self.labels[name], "description": hint}
        return dmc.Switch(id={"form": self.key, "switch": name}, checked=False, **words)

    def text(self, name: str, *, unit: str = "", hint: str | None = None, **more: Any) -> ui.Node:
        return ui.text_input(**self._common(name, hint), **with_unit(unit), **more)

    def choice(
        self, name: str, choices: Mapping[str, str], value: str | None = None, *, hint: str = ""
    ) -> ui.Node:
        return dmc.Select(
            data=[{"value": key, "label": label} for key, label in choices.items()],
            value=value if value in choices else next(iter(choices), None),
            allowDeselect=False,
            **self._common(name, hint),
        )

    def _common(self, name: str, hint: str | None) -> dict[str, Any]:
        words = {"label": self.labels[name], "description": hint or None}
        return {"id": self.id(name), "inputWrapperOrder": INPUT_ORDER, **words}

    def table_fields(
        self, *more: ui.Node, crs_hint: str = "If positions are not in degrees"
    ) -> ui.Node:
        fields = ui.stack(
            self.text("crs", placeholder="EPSG:25832", hint=crs_hint),
            self.text("column", placeholder="lat=Breite; lon=Länge", hint="Ours = the file's"),
            self.text("encoding", placeholder="cp1250", hint="If the file is not Unicode"),
            *more,
        )
        return ui.folded("How to read the table", fields)

    def upload(
        self,
        name: str,
        kinds: str,
        *,
        several: bool = False,
        tray: str | None = None,
        max_mb: float = MAX_UPLOAD_MB,
    ) -> ui.Node:
        """Fields that are given one ``tray`` put their files side by side."""
        tray = tray or uploads.new_tray()
        limit = f"{max_mb:g} MB" + f" each, {uploads.MAX_TRAY_MB:,} MB in all" * (
            several and max_mb == MAX_UPLOAD_MB
        )
        words = [
            html.Strong(self.labels[name]),
            html.Span(f"{kinds}. Up to {limit}.", className="note"),
        ]
        data: dict[str, Any] = {
            "data-tray": tray,
            "data-form": self.key,
            "data-name": name,
            "data-several": "yes" * several,
            "data-max-mb": max_mb,
        }

        def part(role: str) -> dict[str, str]:
            return {"form": self.key, "upload": name, "role": role}

        return html.Div(
            [
                html.Button([ui.icon("upload"), html.Span(words)], className="drop-field", **data),
                html.Div(id=part("sending"), className="note", role="status"),
                html.Div(id=part("refused"), className="field-error", role="alert"),
                html.Ul(id=part("listed"), className="uploaded"),
                dcc.Store(id=part("arrived")),
                dcc.Store(id=part("files"), data={"tray": tray, "several": several, "names": []}),
            ],
            className="upload",
        )

    def whole(self, kind: type[Input] | type[State]) -> tuple[Any, ...]:
        """For a callback that calls ``filled``."""
        return (
            kind({"form": self.key, "field": ALL}, "value"),
            kind({"form": self.key, "upload": ALL, "role": "files"}, "data"),
            kind({"form": self.key, "switch": ALL}, "checked"),
            State({"form": self.key, "given": ALL}, "data"),
        )

    def filled(self) -> "Filled":
        """What it holds now."""
        groups = [part for part in (*ctx.inputs_list, *ctx.states_list) if isinstance(part, list)]
        values = {}
        for one in (one for group in groups for one in group if one["id"].get("form") == self.key):
            values[name_in(one["id"])] = one.get("value")
        return Filled(self, values)

    def reworded(self, message: object) -> str:
        """A message for the terminal, with this form's labels in place of options."""

        def label(option: re.Match[str]) -> str:
            known = self.labels.get(option[1].replace("-", "_"))
            return f"“{known}”" if known else option[0]

        return re.sub(r"(?<![\w-])--([a-z][a-z-]*)", label, uploads.without_folders(str(message)))


def name_in(identity: Mapping[str, str]) -> str:
    return next(
        identity[kind] for kind in ("field", "upload", "switch", "given") if kind in identity
    )


@dataclass(frozen=True)
class Filled:
    form: Form
    #: As the browser sent them.
    values: Mapping[str, Any]

    def text(self, name: str) -> str | None:
        return str(self.values.get(name) or "").strip() or None

    def chosen(self, name: str, among: Collection[str]) -> str | None:
        """Elsewhere in the API, what is no known name may be a file's."""
        if (text := self.text(name)) is not None and text not in among:
            raise self.refusal(name, "Choose one from the list.")
        return text

    def number(self, name: str, unit: str = "") -> float | None:
        if (typed := self.text(name)) is None:
            return None
        if (number := typed_number(typed, unit)) is None:
            raise self.refusal(name, HOW_TO_TYPE)
        return number

    def required(self, name: str, unit: str = "") -> float:
        if (number := self.number(name, unit)) is None:
            raise self.refusal(name, "This is needed.")
        return number

    def paths(self, name: str) -> list[Path]:
        held = self.values[name]
        return [uploads.path_of(held["tray"], one) for one in held["names"]]

    def path(self, name: str) -> Path | None:
        return next(iter(self.paths(name)), None)

    def needed(self, name: str) -> Path:
        if (path := self.path(name)) is None:
            raise InputError(f"choose a file for “{self.form.labels[name]}” first")
        return path

    def columns(self, name: str = "column") -> dict[str, str]:
        return column_mapping([pair for pair in (self.text(name) or "").split(";") if pair.strip()])

    def table_options(self) -> dict[str, Any]:
        return {name: self.text(name) for name in ("crs", "encoding")} | {"columns": self.columns()}

    def refusal(self, name: str, reason: str) -> InputError:
        set_props(self.form.id(name), {"error": reason})
        return InputError(f"“{self.form.labels[name]}”: {reason}")


def _of_upload(role: str, **more: Any) -> dict[str, Any]:
    return {"form": MATCH, "upload": MATCH, "role": role, **more}


@on(
    Output(_of_upload("files"), "data"),
    Output(_of_upload("listed"), "children"),
    Input(_of_upload("arrived"), "data"),
    Input(_of_upload("remove", file=ALL), "n_clicks"),
    State(_of_upload("files"), "data"),
)
def list_files(arrived: Any, _clicks: list[int], held: dict[str, Any]) -> tuple[Any, ui.Node]:
    which, names = dict(ctx.triggered_id), held["names"]
    if which["role"] == "remove":
        kept = [name for name in names if as_key(name) != which["file"]]
    elif arrived:
        kept = list(dict.fromkeys(names * held["several"] + arrived["names"]))
    else:
        raise PreventUpdate
    for name in set(names) - set(kept):
        uploads.remove(held["tray"], name)

    def line(name: str) -> ui.Node:
        remove = remove_button(f"Remove {name}", which | {"role": "remove", "file": as_key(name)})
        return html.Li([name, remove])

    # The time tells of a new file with an old one's name.
    return held | {"names": kept, "at": time.time()}, [line(name) for name in kept]


def as_key(name: str) -> str:
    """A user's text as part of a component's id, which Dash would take apart at its dots."""
    return name.encode().hex()


def from_key(key: str) -> str:
    return bytes.fromhex(key).decode()


def remove_button(label: str, identity: Any) -> ui.Node:
    named: dict[str, Any] = {"aria-label": label}
    return dmc.ActionIcon(ui.icon("close"), id=identity, variant="subtle", color="gray", **named)
