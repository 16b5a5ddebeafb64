"""Two types of one name link without a word, and then share each other's inline functions."""

import re
from collections import defaultdict

LAYERS = "sim task judge optim calibration solvers scenarios results batch hw".split()
LAYERS += ["bench", "cli", "python"]
ANONYMOUS = re.compile(r"^namespace \{$.*?^\}  // namespace$", re.MULTILINE | re.DOTALL)
DEFINITION = re.compile(
    r"^namespace ([\w:]+) \{|^(?:struct|class|enum class) (\w+)(?: final)? [{:]", re.MULTILINE
)


def test_no_two_types_share_a_name(root):
    homes = defaultdict(set)
    for path in (path for layer in LAYERS for path in (root / layer).rglob("*.[ch]pp")):
        namespace = ""
        for opened, name in DEFINITION.findall(ANONYMOUS.sub("", path.read_text())):
            namespace = opened or namespace
            if name:
                homes[f"{namespace}::{name}"].add(str(path.relative_to(root)))
    assert homes["ttserve::Planner"] == {"solvers/planner.hpp"}
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
