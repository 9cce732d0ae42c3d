import random
from urllib.parse import quote

import pytest
from psycopg.conninfo import conninfo_to_dict

from app.store.postgres.address import conninfo_of


@pytest.mark.parametrize("place", ["db.bank/risk", "db:6432/risk?sslmode=require", "[::1]:5432,b:5433/risk"])
def test_a_password_may_be_written_as_it_is_or_escaped(place):
    rng = random.Random(1)
    for _ in range(300):
        password = "".join(rng.choices("@@/:#?% xyzü", k=rng.randint(1, 8)))
        # libpq's own reading of the escaped form.
        expected = conninfo_to_dict(f"postgresql://me%40bank:{quote(password, safe='')}@{place}")
        for written in (password, quote(password, safe="")):
            found = conninfo_to_dict(conninfo_of(f"postgresql+psycopg://me@bank:{written}@{place}"))
            assert expected.items() <= found.items(), written


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://db:5432/risk?user=me@bank",
        "postgresql://me@db:5432/risk?password=a@b/c",
        "postgresql://me:secret@db/risk?application_name=me@bank/desk",
        "postgresql://me:secret@db/risk@bank",
        "postgresql://db:5432/risk@bank",
        "postgresql://me:secret@/risk?host=/run/postgresql",
        "postgresql://me:secret@%40abstract/risk",
        "host=db password=a:b@c/d",
    ],
)
def test_what_libpq_reads_rightly_is_left_alone(url):
    assert conninfo_to_dict(url).items() <= conninfo_to_dict(conninfo_of(url)).items()
