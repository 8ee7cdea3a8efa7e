import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[2]
SOURCE = ("surefoot", "api", "workers", "services", "db")
EXTENDED = {"Result": 2}
"""`surefoot.Result` is the engine's `Result` with methods for notebooks, and both names are public."""


def test_a_class_name_means_one_thing():
    homes = defaultdict(list)
    for path in (path for folder in SOURCE for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(str(path.relative_to(ROOT)))
    assert {name: len(homes[name]) for name in EXTENDED} == EXTENDED
    assert {name: paths for name, paths in homes.items() if len(paths) > EXTENDED.get(name, 1)} == {}
