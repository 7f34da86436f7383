"""`jaxfield headwaves`: head waves restored, and first breaks picked."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import (
    ABOVE_ZERO,
    Number,
    Text,
    argument,
    flag,
    flag_group,
    settings_of,
)
from jaxfield.cli.shared.ranges import ranges
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import IntervalFlag, note_meaning, require_time

Table = Path | None
_TABLES = ("shots", "receivers", "topography")


@flag_group
class Flags(IntervalFlag):
    files: Annotated[list[Path], argument("Shots in SEG-2, SEG-Y or SU files.")]
    offsets: Annotated[
        list[str] | None,
        flag(
            "Regions", "Of a head wave, in metres; repeat it. Default: found.", metavar="NEAR/FAR"
        ),
    ] = None
    velocity: Annotated[list[float] | None, flag("Regions", "In m/s, one per region.")] = None
    window: Annotated[
        list[str] | None,
        flag("Regions", "In seconds after offset / velocity, one per region.", metavar="START/END"),
    ] = None
    method: Annotated[
        Literal["rank_one", "parallel", "serial", "combined", "multichannel"],
        flag("Conversion", "The estimator."),
    ] = "rank_one"
    channels: Annotated[int, flag("Conversion", "Of the last two methods.", min=1, max=32)] = 8
    pass_velocities: Annotated[
        Text, flag("Conversion", "Filter by apparent velocity first, in m/s.", metavar="SLOW/FAST")
    ] = None
    section: Annotated[Number, flag("Conversion", "Add a time section at this offset.")] = None
    accuracy: Annotated[
        float, flag("Conversion", "Say what fold this error needs, in rad."), ABOVE_ZERO
    ] = 0.1
    period: Annotated[Number, flag("Picks", "Of the arrivals, in seconds. Default: found.")] = None
    shots: Annotated[
        Table, flag("Geometry", "A table: file or shot; x, height, and a time to add in seconds.")
    ] = None
    receivers: Annotated[Table, flag("Geometry", "A table: channel or station; x, height.")] = None
    topography: Annotated[Table, flag("Geometry", "A table of x and height, or a grid.")] = None
    crs: Annotated[
        Text, flag("Geometry", "The stations' projection, for topography in another CRS.")
    ] = None


def _given_regions(flags: Flags) -> list[jf.seismic.Region]:
    offsets, speeds, windows = (
        getattr(flags, name) or [] for name in ("offsets", "velocity", "window")
    )
    if len(speeds) != len(windows) or len(windows) not in (0, len(offsets)):
        raise ValueError("Give each --offsets one --velocity and one --window, or give none.")
    pairs = [ranges(text, "NEAR/FAR", "offsets")[0] for text in offsets]
    if not windows:
        return [jf.seismic.Region(pair) for pair in pairs]
    spans = [ranges(text, "START/END", "window")[0] for text in windows]
    return [jf.seismic.Region(*parts) for parts in zip(pairs, speeds, spans, strict=True)]


def _as_flags(region: jf.seismic.Region) -> str:
    (near, far), (start, end) = region.offsets, region.window or (0, 0)
    along = f"--velocity {region.velocity:.4g} --window {start:.4g}/{end:.4g}"
    return f"--offsets {near:.6g}/{far:.6g} {along}"


def _accuracy_table(found: jf.seismic.HeadWaves, wanted: float) -> Any:
    import pandas as pd

    tables = []
    for part in found.accuracy:
        coherence, error = map(np.asarray, part.in_band())
        needed = jf.seismic.fold_needed(coherence.clip(0.01, 1), wanted)
        near, far = part.region.side * np.array(part.region.offsets)
        columns = {"near_m": near, "far_m": far, "x_m": part.x, "paths": part.paths}
        tables.append(
            pd.DataFrame(columns | {"coherence": coherence, "error": error, "paths_needed": needed})
        )
    return pd.concat(tables)


def _figure(line: jf.io.Traces, restored: Any, found: jf.seismic.HeadWaves, picks: Any) -> Any:
    """Of the shot with the most restored traces, up to a little after its last arrival."""
    shots = np.unique(np.stack([line.headers["fldr"], line.source_x]), axis=1, return_inverse=True)[
        1
    ]
    rows = np.flatnonzero(shots == np.bincount(shots, found.converted).argmax())
    rows = rows[np.argsort(line.receiver_x[rows])]
    times = line.select(rows[0]).times
    is_heard = restored[rows[found.converted[rows]]].any(0)
    last = times[is_heard].max() if is_heard.any() else times[-1]
    shown = (times > -0.1 * last) & (times <= 1.2 * last)
    panels = {
        "Recorded": line.samples[rows][:, shown],
        "Restored, with picks": restored[rows][:, shown],
    }
    title = f"The shot at {line.source_x[rows[0]]:g} m"
    return jf.plot.head_waves(panels, times[shown], found.accuracy, picks=picks[rows], title=title)


def _as_traces(section: Any, line: jf.io.Traces) -> jf.io.Traces:
    """Both ends of a time section's traces lie on the receivers' ground."""
    ground = np.unique([line.receiver_x, line.receiver_height], axis=1)
    source, receiver = (
        (x, 0.0, np.interp(x, *ground).round(2)) for x in (section.source_x, section.receiver_x)
    )
    return jf.io.Traces(section.traces, line.dt, section.t0, *source, *receiver)


def execute(flags: Flags, run: Run) -> None:
    regions, tables = _given_regions(flags), {name: getattr(flags, name) for name in _TABLES}
    names = ["restored.sgy", "picks.sgt", "accuracy.csv", "headwaves.png", "picks_recorded.sgt"]
    run.reserve(
        names + ["section.sgy"] * (flags.section is not None),
        [*flags.files, *tables.values()],
    )
    line = jf.io.read_line(flags.files, dt=flags.dt, crs=flags.crs, **tables)
    require_time(line, "a shot's file")
    note_meaning(line, run)
    if not np.ptp(line.receiver_x):
        raise ValueError(
            "The headers give no geometry: all receivers are at one place. Give tables with "
            "--shots and --receivers."
        )
    if not np.ptp(line.source_x):
        raise ValueError(
            f"All shots are at {line.source_x[0]:g} m. Give the line's other shots, or their "
            "positions with --shots."
        )
    say(
        f"Read {len(line.samples):,} traces. Shots lie from {line.source_x.min():g} to "
        f"{line.source_x.max():g} m, and receivers from {line.receiver_x.min():g} to "
        f"{line.receiver_x.max():g} m."
    )
    if dead := int((np.ptp(line.samples, axis=1) == 0).sum()):
        run.note(f"{dead:,} trace(s) are dead.")
    geometry = line.source_x, line.receiver_x, line.dt
    more: dict[str, Any] = {"t0": line.t0, "shots": line.headers["fldr"]}
    run.lap("read")

    plain = jf.seismic.pick_first_breaks(line.samples, *geometry, period=flags.period, **more)
    if not regions:
        regions = jf.seismic.suggest_regions(line.samples, *geometry, picks=plain, **more)
        if not regions:
            raise ValueError(
                "No head wave was found among the first arrivals: there is none, the fold is too "
                "low, or the geometry is wrong. Give --offsets, with --velocity and --window."
            )
        run.note(*(f"Found a head wave: {_as_flags(region)}" for region in regions))
    samples: Any = line.samples
    if flags.pass_velocities:
        (limits,) = ranges(flags.pass_velocities, "SLOW/FAST", "pass_velocities")
        samples = jf.seismic.velocity_filter(samples, *geometry, limits, **more)
    options: dict[str, Any] = {
        name: getattr(flags, name) for name in ("method", "channels", "section")
    }
    found = jf.seismic.convert_head_waves(
        samples, line.source_x, line.receiver_x, line.dt, regions, **options | more
    )
    restored = np.where(found.converted[:, None], found.traces, line.samples)
    line.headers["trid"][found.converted & ~line.is_live] = 1  # a restored trace is dead no more
    table = _accuracy_table(found, flags.accuracy)
    usual = table[table["paths"] > 1].median()
    run.note(
        f"Restored {found.converted.sum():,} traces; incoherent noise falls by up to "
        f"{found.gain:.1f} dB. Neighbours have a coherence of {usual['coherence']:.2f} over "
        f"{usual['paths']:.0f} paths; an error of {flags.accuracy:g} rad needs "
        f"{usual['paths_needed']:.0f}."
    )
    run.lap("convert")

    picks = jf.seismic.pick_first_breaks(
        restored, *geometry, period=flags.period, regions=regions, **more
    )
    count = int(np.isfinite(picks.times).sum())
    say(f"Picked {count:,} first breaks, with a period of {picks.period:.3g} s.")
    if not count:
        sentence = "No first break could be picked, so picks.sgt is not written."
        run.note(
            jf.findings.Finding(
                jf.findings.Code.FEW_SOLUTIONS, sentence, "Check the regions, and `period`."
            )
        )
    run.lap("pick")
    ends = (line.source_x, line.source_height), (line.receiver_x, line.receiver_height)
    with run.writing(
        inputs={"files": flags.files, "traces": len(restored), "dt": line.dt},
        settings=settings_of(flags),
        misfit=None,
        converged=True,
        regions=[region._asdict() for region in regions],
        gain=found.gain,
        picks=count,
    ) as folder:
        jf.io.write_traces(folder / names[0], line.with_samples(restored))
        for name, breaks in ((names[1], picks), (names[4], plain)):
            if np.isfinite(breaks.times).any():
                jf.io.write_picks(folder / name, jf.io.Picks(*ends, breaks.times, breaks.sigma))
        jf.io.write_table(folder / names[2], table, digits=6)
        if part := found.section:
            jf.io.write_traces(folder / "section.sgy", _as_traces(part, line))
        _figure(line, restored, found, picks.times).savefig(folder / names[3])
