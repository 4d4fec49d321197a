"""A user's own .sumocfg, set up to run without writing anything beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from sumolib.miscutils import parseTime

from ..controllers.errors import InputError
from ..controllers.notes import Note, note
from .inputs import Inputs
from .options import SCENARIO_FILES, Options, as_list, is_output
from .outputs import CONFIG, Outputs
from .programs import prefix_into
from .stand_ins import StandIn
from .xml_files import write_config

_SUMO_DEFAULT_SEED = 23423
#: Options that would fight with the coupling, or with the names of the outputs.
_DROPPED_OPTIONS = ("remote-port", "num-clients", "output-prefix", "random", "game", "quit-on-end")
_TRIPS = "tripinfo-output"
_BY_VOLUME = "emissions.volumetric-fuel"
_AFTER_DASHES = "SUMO's options after --"


@dataclass(frozen=True)
class UserSimulation:
    config: Path
    duration: float | None  # None: until the last vehicle has left
    outputs: Outputs
    notes: list[Note]
    begin: float
    fuel_by_volume: bool


def adopt(
    config: Path,
    folder: Path,
    step: float,
    seed: int,
    duration: float | None,
    stand_ins: Sequence[StandIn] = (),
    arguments: Sequence[str] = (),
    warm_up_end: float | None = None,
) -> UserSimulation:
    """Write a copy of `config` into `folder` that reads the user's inputs and writes there.

    `seed` is added to the configuration's own, so that zero gives the user's usual traffic.
    Without a `duration`, the configuration's own holds. `arguments` are further options of SUMO's,
    and have the last word. Emissions are summed from `warm_up_end` on.
    """
    folder.mkdir(parents=True, exist_ok=True)
    folder = folder.resolve()
    options = read_options(config)
    options.drop(*_DROPPED_OPTIONS)
    options.setdefault("collision.mingap-factor", "0")  # only contact is a collision
    options["step-length"] = str(step)
    options["step-method.ballistic"] = "true"
    options["seed"] = str((int(options.get("seed", _SUMO_DEFAULT_SEED)) + seed) % 2**31)
    options["verbose"] = options["duration-log.statistics"] = "false"
    explicit = _add_arguments(options, arguments)
    if options.is_on("mesosim"):
        source = _AFTER_DASHES if "mesosim" in explicit else config
        raise InputError(f"{source}: mesosim has no car following to take over. Remove it.")

    outputs = _direct_outputs(options, explicit, folder)
    files = [file for name in SCENARIO_FILES for file in options.files.get(name, ())]
    if any(file.anchor != folder.anchor for file in files):  # no prefix leads to another drive
        raise InputError(f"{config}: its files are on another drive than {folder}. Change --out.")
    inputs = Inputs(files, stand_ins, outputs, folder / "inputs")
    adopted = {
        name: list(map(inputs.adopt, paths))
        for name, paths in options.files.items()
        if not is_output(name)
    }
    if stand_ins:
        adopted["additional-files"] = [
            inputs.write_stand_ins(),
            *adopted.get("additional-files", ()),
        ]
    meter = inputs.save(outputs.emissions_meter(warm_up_end), "emissions.add.xml")
    adopted.setdefault("additional-files", []).append(meter)
    options |= {name: as_list(paths) for name, paths in adopted.items()}

    notes = []
    for name, vtype in inputs.types.by_id.items():
        if vtype.get("carFollowModel") == "Rail" and options.is_on("step-method.ballistic"):
            options["step-method.ballistic"] = "false"
            notes.append(note("traffic.rail-model", vtype=name))

    begin, end = _time(options, "begin", 0.0), _time(options, "end", -1.0)
    if "begin" not in options:
        for state in options.files.get("load-state", [])[:1]:
            saved_at = float(parseTime(inputs.outlines[state].get("time", "0")) or 0.0)
            begin = saved_at - _time(options, "load-state.offset", 0.0)
    if duration is None:
        duration = end - begin if end >= 0 else None
    elif begin + duration > end >= 0:
        options["end"] = str(begin + duration)
    written, by_volume = write_config(options, folder / CONFIG), options.is_on(_BY_VOLUME)
    return UserSimulation(written, duration, outputs, notes, begin, by_volume)


def read_options(config: Path) -> Options:
    options = Options.of_config(config)
    if "net-file" not in options:
        raise InputError(f'{config}: net-file is missing. Add <net-file value="NETWORK.net.xml"/>.')
    options.check_files(config)
    return options


def _add_arguments(options: Options, arguments: Sequence[str]) -> set[str]:
    """Returns the names of the options that they set."""
    if not arguments:
        return set()
    given = Options.of_command_line(arguments)
    given.check_files(_AFTER_DASHES)
    appended = [word for pair in pairwise(arguments) if pair[0][:1] == "+" for word in pair]
    if appended:
        for name in Options.of_command_line(appended).files:
            given.files[name][:0] = options.files.get(name, ())
    options.drop(*given)
    options |= given
    options.files |= given.files
    return set(given)


def _direct_outputs(options: Options, explicit: set[str], folder: Path) -> Outputs:
    """All that SUMO writes goes into `folder`; the `explicit` outputs move on after the run."""
    outputs = Outputs(folder)
    own_prefix = options.get("output-prefix", "")
    (folder / f"{own_prefix}name").parent.mkdir(parents=True, exist_ok=True)
    options["output-prefix"] = prefix_into(folder) + own_prefix
    # Only the record of trips tells a vehicle that SUMO removed from one that arrived.
    options[_TRIPS] = outputs.forward("trips.xml", None, trips=True)
    for name, paths in options.files.items():
        if not is_output(name):
            continue
        if name in explicit:
            for path in paths:
                if not path.parent.is_dir():
                    raise InputError(
                        f"{_AFTER_DASHES}: {name}: there is no folder {path.parent}. Create it."
                    )
            names = [outputs.forward(path.name, path.parent, name == _TRIPS) for path in paths]
        else:
            names = [outputs.name_for(path.parent, path.name) for path in paths]
            names = (
                [outputs.forward(n, folder, trips=True) for n in names] if name == _TRIPS else names
            )
        options[name] = as_list(names)
    return outputs


def _time(options: Options, name: str, default: float) -> float:
    try:
        return float(parseTime(options[name]) or 0.0) if name in options else default
    except ValueError:
        raise InputError(f"{name}: '{options[name]}' is not a time. Give seconds.") from None
