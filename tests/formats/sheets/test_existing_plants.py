"""First drafts of a network and a machine shop run after the edits that their refusals ask for."""

import csv
import shutil
from pathlib import Path

import openpyxl
import pytest

import plantopt
from plantopt import InputError
from tests.support.sheets import read_tables

DRAFTS = Path(__file__).parents[2] / "cases" / "plants" / "first-drafts"
REGISTER = {
    "assets": "Asset,Machine,Cell,Capacity,Install cost,Removal cost,Fixed cost,Variable cost\n"
    "A1,Saw,2,100,9,0,0,0\nA2,Mill,1,100,9,0,0,0\nA3,Saw,,100,5,0,0,0",
    "parts": "Part,Demand,Lot size,Holding cost,Backorder cost\nAxle,40,10,0,0",
    "routing": "Part,Operation,Machine,Time\nAxle,10,Saw,1\nAxle,20,Mill,1",
    "settings": "Cells,2\nMax cell size,2\nInter cell cost,5\nIntra cell cost,1",
}


def add_zeros(path, *headings):
    top, *rows = csv.reader(path.read_text("utf-8").splitlines())
    lines = [[*top, *headings], *([*row, *"0" * len(headings)] for row in rows)]
    path.write_text("\n".join(map(",".join, lines)), "utf-8")


def test_the_network(tmp_path):
    with pytest.raises(InputError, match=r"(?s)'coverage share'.*'unit cost'.*no column 'demand'"):
        plantopt.read(DRAFTS / "network.xlsx")
    book = openpyxl.load_workbook(DRAFTS / "network.xlsx")
    added = {
        "Settings": [
            ("Cost per distance", 0.192),
            ("Coverage distance (km)", 250),
            ("Coverage share", "95%"),
        ],
        "Columns": [
            ("Heading", "Meaning"),
            ("Pallets 2026", "demand"),
            ("Fixed cost per year", "site cost"),
            *((each, "ignore") for each in ("Plant", "Rates", "Status", "Opening cost")),
            *((f"Pallets {each}", "ignore") for each in ("growth", "downturn")),
        ],
    }
    for title, rows in added.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "network.xlsx")
    network = plantopt.read(tmp_path / "network.xlsx")
    assert (network.shape, network.coverage.tolist()) == ((400, 30), [250, 0.95])
    keys = ("site_cost", "closing_cost", "unit_cost", "min_load", "demand")
    assert [getattr(network, key)[0] for key in keys] == [411_000, 200_000, 7.36, 12_000, 460]
    assert not network.warnings


def test_the_machine_shop(tmp_path):
    folder = shutil.copytree(DRAFTS / "machine-shop", tmp_path / "shop")
    with pytest.raises(InputError, match="Probably these rows mend it") as refusal:
        plantopt.read(folder)
    assert "twice" not in str(refusal.value)
    rows = [line.strip() for line in str(refusal.value).rpartition("FILE:\n")[2].splitlines()]
    (folder / "columns.csv").write_text(
        "\n".join([*rows, "assets,Move Cost,install cost"]), "utf-8"
    )
    add_zeros(folder / "assets.csv", "fixed cost", "variable cost", "removal cost")
    add_zeros(folder / "parts.csv", "holding cost", "backorder cost")
    settings = "cells,13\nmax cell size,8\ninter cell cost,40\nintra cell cost,4"
    (folder / "settings.csv").write_text(settings, "utf-8")
    shop = plantopt.read(folder)
    assert shop.shape == (1, 13, 13, 45)
    assert [each.available for each in shop.machines] == shop.initial_machines.diagonal().tolist()
    assert shop.initial_machines.sum() == 36
    assert (shop.parts[0].demand[0], shop.parts[0].inter_batch) == (500, 100)
    assert all(word in " ".join(shop.warnings) for word in ("Movable", "Setup Hrs", "E4"))


def test_a_register_counts_its_machines_and_warns_of_unlike_ones(tmp_path):
    shop = read_tables(tmp_path, REGISTER)
    assert [(each.name, each.available) for each in shop.machines] == [("Saw", 2), ("Mill", 1)]
    assert shop.initial_machines.tolist() == [[0, 1], [1, 0]]
    (warning,) = shop.warnings
    assert "E4" in warning


@pytest.mark.parametrize(
    ("sheet", "old", "new", "message"),
    [
        ("assets", "A3", "A1", "cell A4: the asset 'A1' is listed twice"),
        ("assets", "Saw,2", "Saw,3", "cell C2: the cell '3' is not in the setting 'cells'"),
        ("assets", "Saw,,", "Saw,Yard,", "stand in 3 places, but the setting 'cells' is 2"),
        ("parts", "40,10", "40.5,10", "cell B2"),
        ("parts", "40,10", "40,0", "cell C2"),
    ],
)
def test_faults_in_the_short_forms_are_placed(sheet, old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_tables(tmp_path, REGISTER | {sheet: REGISTER[sheet].replace(old, new)})
