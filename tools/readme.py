"""README.md and its figure, made from the stored outputs of nbs/index.ipynb."""

import base64
import json
import re
from pathlib import Path

FIGURE = Path("nbs/readme_figure.png")


def readme(root: Path) -> dict[Path, bytes]:
    """The contents of the generated files, by their paths from the root."""
    parts, files = ["<!-- Generated from nbs/index.ipynb by `make export`; edit that notebook. -->"], {}
    for cell in json.loads((root / "nbs/index.ipynb").read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(re.sub(r"\]\((?=[\w/]+\.ipynb)", "](nbs/", source))
            continue
        parts.append(f"```python\n{source}\n```")
        for output in cell["outputs"]:
            data = output.get("data", {})
            if "image/png" in data:
                files[FIGURE] = base64.b64decode("".join(data["image/png"]))
                parts.append(f"![Bounds on the surplus at each voucher amount]({FIGURE.as_posix()})")
            else:
                parts.append(f"```text\n{''.join(output.get('text') or data['text/plain']).rstrip()}\n```")
    return files | {Path("README.md"): ("\n\n".join(parts) + "\n").encode()}
