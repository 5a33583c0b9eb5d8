"""The starter, the samples and the presets that come with the package."""

from pathlib import Path

from stoploss_cli.errors import InputError, did_you_mean

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries a copy of these files; a checkout has them at its top.
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
STARTER = "starter"


def samples() -> dict[str, Path]:
    return {STARTER: ROOT / "portfolio.yaml"} | {p.stem: p for p in sorted((ROOT / "sample_portfolios").glob("*.yaml"))}


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted((ROOT / "configs").glob("*.yaml"))}


def summary(path: Path) -> str:
    """A bundled file's first line, which says what it is."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def sample_path(name: str) -> Path:
    known = samples()
    name = name.lower().removesuffix(".yaml")
    if name not in known:
        raise InputError(f"there is no sample {name!r}; {did_you_mean(name, known)}")
    return known[name]


def sample_files(name: str) -> dict[str, bytes]:
    """What `init` writes for a sample: portfolio.yaml and the data files that it names."""
    text = sample_path(name).read_bytes()
    data = [path for path in (ROOT / "sample_portfolios").iterdir() if f"file: {path.name}".encode() in text]
    return {"portfolio.yaml": text} | {path.name: path.read_bytes() for path in sorted(data)}
