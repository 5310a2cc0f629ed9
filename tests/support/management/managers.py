"""A manager on its own, shown made-up true numbers."""

import numpy as np

from management.manager import Manager
from management.settings import ManagerSettings

WEST = {"name": "west", "first_strip": 1, "last_strip": 1}
EAST = {"name": "east", "first_strip": 2, "last_strip": 3}
TENTH = {"rule": "constant_rate", "constant_rate": {"rate": 0.1}}
FIFTY = {"rule": "constant_catch", "constant_catch": {"catch": 50}}


def new_manager(table, strips=3, years=1, replicates=None, historic=0.0, **options):
    """Without `replicates` there is no noise."""
    rows = np.arange(1) if replicates is None else np.asarray(replicates)

    def uniforms(purpose, year, count):
        columns = (np.random.default_rng([len(purpose), year, column]) for column in range(count))
        return np.stack([column.random(rows.max() + 1)[rows] for column in columns], axis=1)

    return Manager(
        ManagerSettings.model_validate(table),
        run=range(years),
        historic_catch=np.broadcast_to(historic, (len(rows), 1, strips)),
        uniforms=uniforms,
        **{"noisy": replicates is not None} | options,
    )


def manage(table, truth=(1000, 2000, 3000), *, years=1, extra=0, **options):
    """Take the allowance and `extra` more each year, where there is room for 10,000."""
    manager = new_manager(table, years=years, **options)
    survey, shape = ManagerSettings.model_validate(table).survey, (len(manager.allowance()), 3)
    for year in range(years):
        if survey.is_due(year):
            now = np.broadcast_to(truth(year) if callable(truth) else truth, shape)
            manager.survey(year, now, np.full(shape, 10_000 / 3))
        manager.begin_year(year)
        manager.report(manager.allowance())
        manager.report(np.full_like(manager.allowance(), extra), incidental=True)
    return manager.records()


def series(records, name):
    return records[name][0, :, 0].tolist()
