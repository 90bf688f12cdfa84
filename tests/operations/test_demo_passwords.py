from unittest import mock

from django.contrib.auth.hashers import Argon2PasswordHasher, check_password, make_password

from labreview.operations.demo.passwords import checking_each_password_once


def test_loading_checks_a_password_once_and_only_while_it_lasts(settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.Argon2PasswordHasher"]
    stored = make_password("right")
    rehash = mock.Mock()
    with mock.patch.object(Argon2PasswordHasher, "verify", side_effect=lambda given, _: given == "right") as slow:
        with checking_each_password_once():
            answers = [check_password(given, stored, rehash) for given in ("right", "right", "wrong", "right")]
        assert (answers, slow.call_count) == ([True, True, False, True], 2)
        assert check_password("right", stored) and slow.call_count == 3
    rehash.assert_not_called()
