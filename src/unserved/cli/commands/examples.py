from pathlib import Path
from typing import Annotated

from typer import Argument

from unserved.cli import options


def examples(
    name: Annotated[str | None, Argument(help="The example to copy. Without it, they are listed.")] = None,
    folder: Annotated[Path | None, Argument(help="Where to copy it. Default: a folder of its name.")] = None,
    force: options.Force = False,
) -> None:
    """List the bundled examples, or copy one out to edit."""
    from unserved.io.examples import copy_example, describe_example, example_names

    if name is None:
        width = max(map(len, example_names()))
        for example in example_names():
            print(f"{example:<{width}}  {describe_example(example)}")
        print("\nUse a name in place of a file, or copy one to edit: unserved examples NAME [FOLDER]")
    else:
        copy_example(name, folder or Path(name), force)
        print(f"Copied to {folder or name}. Start with its README.md.")
