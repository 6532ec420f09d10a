"""Fails if the top-level modules of a crate import one another in a ring.

    python3 scripts/module_cycles.py [CRATE_FOLDER]...

With no folder, it checks every crate of the workspace. It reads paths that start with `crate::` or `super::`, and
follows the names that the crate's root imports. Test code may import anything.
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path

TOKEN = re.compile(
    r"""
    //[^\n]* | /\*.*?\*/                    # comments
    | b?r(?P<hashes>\#*)".*?"(?P=hashes)    # raw strings
    | "(?:\\.|[^"\\])*"                     # strings
    | '(?:\\.[^']*|[^'\\])'                 # characters
    | (?P<code>\w+ | :: | \S)
    """,
    re.VERBOSE | re.DOTALL,
)
CFG_TEST = ["#", "[", "cfg", "(", "test", ")", "]"]

ModulePath = tuple[str, ...]


def tokens_of(file: Path) -> list[str]:
    """The file's code, without comments, literals and the items under `#[cfg(test)]`."""
    tokens = [match["code"] for match in TOKEN.finditer(file.read_text()) if match["code"]]
    kept: list[str] = []
    at = 0
    while at < len(tokens):
        if tokens[at : at + len(CFG_TEST)] == CFG_TEST:
            at = end_of_item(tokens, at + len(CFG_TEST))
        else:
            kept.append(tokens[at])
            at += 1
    return kept


def end_of_item(tokens: list[str], start: int) -> int:
    depth = 0
    for at in range(start, len(tokens)):
        depth += (tokens[at] in "([{") - (tokens[at] in ")]}")
        if depth < 0:
            return at
        if depth == 0 and tokens[at] in ";}":
            return at + 1
    return len(tokens)


def paths_at(tokens: list[str], at: int) -> Iterator[tuple[ModulePath, str]]:
    """The paths of the import tree that starts there, each with the name that it brings into scope."""
    if tokens[at] == "{":
        depth = 0
        for inner in range(at, end_of_item(tokens, at) - 1):
            depth += (tokens[inner] == "{") - (tokens[inner] == "}")
            if depth == 1 and tokens[inner] in "{," and tokens[inner + 1] != "}":
                yield from paths_at(tokens, inner + 1)
    elif tokens[at + 1] == "::":
        yield from (((tokens[at], *rest), name) for rest, name in paths_at(tokens, at + 2))
    else:
        yield (tokens[at],), tokens[at + 2] if tokens[at + 1] == "as" else tokens[at]


def files_below(folder: Path, module: ModulePath, tokens: list[str]) -> Iterator[tuple[ModulePath, Path, list[str]]]:
    """The modules that these tokens declare, and all those below them, each with its file and its tokens."""
    for keyword, name, end in zip(tokens, tokens[1:], tokens[2:]):
        if keyword == "mod" and end == ";":
            file = folder / f"{name}.rs" if (folder / f"{name}.rs").exists() else folder / name / "mod.rs"
            inner = tokens_of(file)
            yield (*module, name), file, inner
            yield from files_below(folder / name, (*module, name), inner)


def absolute(path: ModulePath, module: ModulePath) -> ModulePath:
    """A path that is written in `module`, as it would be written in the crate's root."""
    while path and path[0] in ("crate", "self", "super"):
        module = {"crate": (), "self": module, "super": module[:-1]}[path[0]]
        path = path[1:]
    return module + path


def imports(root: Path) -> dict[str, dict[str, Path]]:
    """For each top-level module, the others that it imports, each with a file that does so."""
    root_tokens = tokens_of(root)
    files = list(files_below(root.parent, (), root_tokens))
    graph: dict[str, dict[str, Path]] = {module[0]: {} for module, _, _ in files}
    homes = {
        name: absolute(path, ())[0]
        for at, token in enumerate(root_tokens)
        if token == "use"
        for path, name in paths_at(root_tokens, at + 1)
    } | {name: name for name in graph}
    for module, file, tokens in files:
        for at, token in enumerate(tokens):
            if token in ("crate", "super") and tokens[at + 1] == "::" and tokens[at - 1] != "::":
                targets = [absolute(path, module) for path, _ in paths_at(tokens, at)]
                for home in (homes.get(target[0]) for target in targets if target):
                    if home in graph and home != module[0]:
                        graph[module[0]].setdefault(home, file)
    return graph


def has_cycle(root: Path) -> bool:
    """Prints one cycle of the crate, if it has any."""
    graph = imports(root)
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        ring = error.args[1][::-1]
        print(f"{root.parent}: its modules import one another in a ring")
        for importer, imported in pairwise(ring):
            print(f"  {importer} imports {imported}, in {graph[importer][imported]}")
        return True
    return False


def main() -> int:
    crates = sys.argv[1:] or tomllib.loads(Path("Cargo.toml").read_text())["workspace"]["members"]
    status = 0
    for crate in crates:
        roots = [root for name in ("lib.rs", "main.rs") if (root := Path(crate, "src", name)).exists()]
        if not roots:
            sys.exit(f"{crate} has no src/lib.rs or src/main.rs")
        status |= sum(map(has_cycle, roots)) > 0
    return status


if __name__ == "__main__":
    sys.exit(main())
