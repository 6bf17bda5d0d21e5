"""Write the synthetic data of the examples: `python portfolios/generate.py` (needs openpyxl)."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas

import validator
from validator.inputs.catalog import catalog_case

HERE = Path(__file__).parent
SYNTHETIC = "Synthetic data: no real obligor, bank or market is described."
#: The Tokyo Stock Exchange's 33 sectors, in the order of their codes.
SECTORS = """
水産・農林業 鉱業 建設業 食料品 繊維製品 パルプ・紙 化学 医薬品 石油･石炭製品
ゴム製品 ガラス･土石製品 鉄鋼 非鉄金属 金属製品 機械 電気機器 輸送用機器 精密機器
その他製品 電気･ガス業 陸運業 海運業 空運業 倉庫･運輸関連業 情報･通信業 卸売業
小売業 銀行業 証券､商品先物取引業 保険業 その他金融業 不動産業 サービス業
""".split()  # noqa: SIM905
RATINGS = {"AA": 0.0003, "A": 0.0007, "BBB": 0.0025, "BB": 0.011, "B": 0.045, "CCC": 0.18}


def loans(rng, obligors, count, spread):
    """Loans whose obligors each have one rating and one sector."""
    owner = np.sort(np.append(np.arange(obligors), rng.integers(0, obligors, count - obligors)))
    rating = rng.choice(list(RATINGS), obligors, p=[0.05, 0.2, 0.35, 0.25, 0.12, 0.03])
    return pandas.DataFrame(
        {
            "Obligor ID": [f"{number + 1:05}" for number in owner],
            "Industry": rng.choice(SECTORS, obligors, p=rng.dirichlet(np.full(33, 4)))[owner],
            "Rating": rating[owner],
            "Exposure (JPY m)": rng.lognormal(5, spread, count).round(1),
            "LGD (%)": rng.choice([25, 35, 45, 75], count, p=[0.2, 0.25, 0.45, 0.1]),
        }
    )


def write_workbook(rng):
    book = loans(rng, 800, 1100, 1.1)
    matrix = catalog_case("uneven-sectors").correlation.round(3).tolist()
    total = ["Total", None, None, round(book["Exposure (JPY m)"].sum(), 1)]
    sheets = {
        "Loans": [list(book), *book.to_numpy().tolist(), total],
        "Ratings": [["Rating", "PD"], *RATINGS.items()],
        "Correlation": [
            [None, *SECTORS],
            *([name, *row] for name, row in zip(SECTORS, matrix, strict=True)),
        ],
    }
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in [[SYNTHETIC], [], *rows]:
            sheet.append(row)
    workbook.save(HERE / "bank-book.xlsx")


def write_csv(name, frame):
    text = f"# {SYNTHETIC}\n" + frame.to_csv(index=False, lineterminator="\n")
    (HERE / name).write_text(text, encoding="utf-8")


def write_review(rng):
    """Two books, and an engine that wrongly lets each loan of an obligor default on its own."""
    books = {"corporate": loans(rng, 60, 240, 0.8), "sme": loans(rng, 400, 400, 0.5)}
    for name, book in books.items():
        book.insert(0, "Book", name)
        book["Obligor ID"] = name[0].upper() + book["Obligor ID"]
        book["PD"] = book.pop("Rating").map(RATINGS)
        del book["Industry"]
    write_csv("loans.csv", pandas.concat(books.values()))
    rows = []
    for name, book in books.items():
        ungrouped = validator.read_portfolio(book, rho="basel", columns={"id": False})
        figures = validator.evaluate(ungrouped, "convolution", [0.99, 0.999]).figures
        kept = [figure for figure in figures if figure.measure in ("el", "var", "es")]
        rows += [(name, one.measure, one.level, round(one.value, 1)) for one in kept]
    write_csv("engine.csv", pandas.DataFrame(rows, columns=["case", "measure", "level", "value"]))


if __name__ == "__main__":
    write_workbook(np.random.default_rng(1))
    write_review(np.random.default_rng(2))
