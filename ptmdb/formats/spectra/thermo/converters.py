"""Programs that turn a raw file into centroided mzML."""

import shutil
import subprocess
from pathlib import Path

_PARSERS = ("ThermoRawFileParser", "ThermoRawFileParser.sh", "thermorawfileparser")


def installed() -> list[Path]:
    """Those on the PATH. msconvert is last, as only its Windows build reads raw files."""
    parser = next(filter(None, map(shutil.which, _PARSERS)), None)
    return [Path(program) for program in (parser, shutil.which("msconvert")) if program]


def convert(program: Path, raw: Path, mzml: Path) -> None:
    """Write `mzml`, or raise ValueError with the program's last words."""
    raw = raw.absolute()  # so that no name looks like an option
    if program.stem.lower() == "msconvert":
        options = [str(raw), "--mzML", "--zlib", "--filter", "peakPicking vendor msLevel=1-"]
        options += ["--outdir", str(mzml.parent), "--outfile", mzml.name]
    else:
        options = [f"-i={raw}", f"-b={mzml}", "-f=1"]
    mzml.unlink(missing_ok=True)
    try:
        done = subprocess.run([program, *options], stdin=subprocess.DEVNULL, capture_output=True)
    except OSError as error:
        raise ValueError(error.strerror) from None
    if done.returncode or not mzml.is_file():
        raise ValueError(last_words(done.stdout + b"\n" + done.stderr, done.returncode))


def last_words(output: bytes, status: int) -> str:
    """Why a process failed, as far as its output says."""
    lines = [line.strip() for line in output.decode(errors="replace").splitlines() if line.strip()]
    errors = [line for line in lines if "error" in line.lower() or "exception" in line.lower()]
    return (errors[:1] or lines[-1:] or [f"exit status {status}"])[0][:200]
