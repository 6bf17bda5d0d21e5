"""The report of a campaign of 200 cases: its time and size, beside those of one of 12 cases."""

import tempfile
from pathlib import Path

import numpy as np
from measure import cost_of, run_campaign

CAMPAIGN = """
[benchmark]
method = "monte-carlo"
scenarios = 100_000
[[candidate]]
method = ["asrf", "granularity", "normal"]
[[case]]
portfolio = "catalog:masdemont-p1"
pd = {pd}
rho = {rho}
"""


def main() -> None:
    print("cases  CPU s  peak MB  file MB")
    with tempfile.TemporaryDirectory() as name:
        for pds, rhos in (4, 3), (20, 10):
            pd, rho = np.linspace(0.005, 0.1, pds), np.linspace(0.05, 0.5, rhos)
            text = CAMPAIGN.format(pd=pd.round(4).tolist(), rho=rho.round(3).tolist())
            _, store = run_campaign(Path(name), f"cases-{pds * rhos}", text)
            page = store.with_suffix(".html")
            cost = cost_of("-m", "validator", "report", store, "--output", page)
            size = page.stat().st_size / 1e6
            print(f"{pds * rhos:5} {cost.cpu:6.1f} {cost.megabytes:8.0f} {size:8.1f}")


if __name__ == "__main__":
    main()
