"""Build the package from the metadata in settings.ini."""

from configparser import ConfigParser

from setuptools import find_packages, setup

config = ConfigParser(interpolation=None)
config.read("settings.ini", encoding="utf-8")
meta = config["DEFAULT"]


def lines(text: str) -> list[str]:
    return text.strip().splitlines()


setup(
    version=meta["version"],
    description=meta["description"],
    keywords=meta["keywords"],
    author=meta["author"],
    license_expression=meta["license"],
    python_requires=f">={meta['min_python']}",
    install_requires=lines(config["requirements"]["install"]),
    extras_require={name: lines(text) for name, text in config["extras"].items() if name not in meta},
    entry_points={"console_scripts": lines(meta["console_scripts"])},
    packages=find_packages(include=[meta["name"], f"{meta['name']}.*"]),
    include_package_data=True,
)
