import configparser
import graphlib

import grimp

from support import ROOT


def test_the_import_rules_cover_every_plugin():
    rules = configparser.ConfigParser()
    rules.read(ROOT / ".importlinter")
    plugins = {path.name for path in ROOT.glob("plugins/*/sipcore_*")}
    assert plugins <= set(rules["importlinter"]["root_packages"].split())
    assert plugins <= set(rules["importlinter:contract:one-way"]["layers"].split())


def test_no_files_import_each_other_in_a_circle():
    rules = configparser.ConfigParser()
    rules.read(ROOT / ".importlinter")
    graph = grimp.build_graph(*rules["importlinter"]["root_packages"].split(), cache_dir=None)
    for wrapper, imported in [  # public methods that import their code when they are called
        ("model.problem", "model.listing"),
        ("model.problem", "reformulation.elastic"),
        ("model.problem", "reformulation.smooth"),
        ("solving.result", "solving.report"),
    ]:
        graph.remove_import(importer=f"sipcore.{wrapper}", imported=f"sipcore.{imported}")
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)
