"""The bundled examples. Each is a folder; the first line of its README.md, after the title, says what it is."""

from pathlib import Path

from unserved.errors import refuse, suggest
from unserved.io.writing import write_files

_ROOT = Path(__file__).parent.parent / "examples"


def example_names() -> list[str]:
    return sorted(readme.parent.name for readme in _ROOT.glob("*/README.md"))


def example_folder(name: str) -> Path:
    if name not in example_names():
        raise refuse(f"there is no example '{name}'", suggest(name, example_names(), "`unserved examples` lists them."))
    return _ROOT / name


def describe_example(name: str) -> str:
    return " ".join((example_folder(name) / "README.md").read_text("utf-8").split("\n\n")[1].split())


def copy_example(name: str, target: Path, force: bool = False) -> None:
    source = example_folder(name)
    write_files({target / p.relative_to(source): p.read_bytes() for p in source.rglob("*") if p.is_file()}, force)
