import pytest
import sqlalchemy as sa

from app.store.database import Database
from app.store.postgres import locks, queue
from app.store.postgres.faults import CONNECTION_ERRORS
from app.store.schema import migrate


def test_one_worker_has_a_series_and_commits_nothing_once_it_is_cut_off(database_url):
    database = Database(database_url)
    migrate(database)
    with database.engine.connect() as first, database.engine.connect() as second:
        with pytest.raises(CONNECTION_ERRORS), queue.sole_worker(first, 1, 7) as alone:
            with queue.sole_worker(second, 1, 8) as too:
                assert (alone, too) == (True, False)
            # Worker 7 has sent no heartbeat. It is between transactions, so only its lock's session ends.
            with second.begin():
                queue.cut_off_silent_workers(second)
            with second.begin():
                second.execute(sa.text(f"SELECT pg_advisory_xact_lock({locks.SERIES})"), {"series_id": 1})
            with first.begin():
                first.execute(sa.text("INSERT INTO counters VALUES ('late', 1, now())"))
        assert second.execute(sa.text("SELECT count(*) FROM counters")).scalar_one() == 0
    database.close()


def test_a_request_that_has_a_series_is_no_silent_worker(database_url):
    database = Database(database_url)
    migrate(database)
    with database.connect() as request, queue.sole_worker(request, 1, None) as alone, request.begin():
        request.execute(sa.text("INSERT INTO counters VALUES ('kept', 1, now())"))
        with database.write() as sweeper:
            queue.cut_off_silent_workers(sweeper)
        with database.connect() as other, queue.sole_worker(other, 1, 8) as too:
            assert (alone, too) == (True, False)
    with database.read() as connection:
        assert connection.execute(sa.text("SELECT count(*) FROM counters")).scalar_one() == 1
    database.close()
