import pytest

import mcep_xl
from mcep_xl import Customer, Facility, Labels, Problem, Proposal, Questions, Settings, Situation


@pytest.fixture(scope="session")
def problem():
    """A small model with a question for every study, and names that look like markup."""
    return Problem(
        facilities=[Facility("<b>North</b>", 10, 3, 30), Facility("[red]South", 10, 3, 25)],
        customers=[Customer("City", 15, 0.2, 0.2, 1), Customer("Coast", 8, 0.1, 0.2, 1)],
        margins=[[5, 1], [1, 4]],
        periods=2,
        discount_factor=0.9,
        settings=Settings(
            training_scenarios=30, test_scenarios=40, effort=0.01, policies=("threshold", "fixed")
        ),
        labels=Labels(currency="<script>"),
        questions=Questions(
            frontier_weights=(0.1, 0.9),
            proposals=(Proposal("Board", "fixed", {"plan": [[1, 1], [2, 1], [2, 1]]}),),
            situation=Situation(1, (1, 0), (20, 9)),
        ),
    )


@pytest.fixture(scope="session")
def model(problem, tmp_path_factory):
    return mcep_xl.write_workbook(problem, tmp_path_factory.mktemp("api") / "model.xlsx")


@pytest.fixture(scope="session")
def solution(problem):
    return mcep_xl.solve(problem)
