"""Write the pages of the manual that come from the code. `make reference` runs this."""

from pathlib import Path

from command_page import command_page
from key_pages import experiment_key_page, study_key_page
from python_page import python_page

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
_NOTICE = "<!-- `make reference` writes this page from the code. Change it there. -->"


def pages() -> dict[str, str]:
    """Each page's Markdown, by the name of its file."""
    blocks = {
        "commands.md": command_page(),
        "study-keys.md": study_key_page(),
        "experiment-keys.md": experiment_key_page(),
        "python.md": python_page(),
    }
    return {name: "\n\n".join([*page, _NOTICE]) + "\n" for name, page in blocks.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text)
