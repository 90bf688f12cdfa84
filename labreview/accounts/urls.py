from django.urls import path

from labreview.accounts.views import administration, entrance, own

app_name = "accounts"
urlpatterns = [
    path("login/", entrance.login, name="login"),
    path("logout/", entrance.logout, name="logout"),
    path("password/forgotten/", entrance.forgotten_password, name="forgotten_password"),
    path("password/<int:pk>/<str:token>/", entrance.set_password, name="set_password"),
    path("setup/<str:token>/", entrance.setup, name="setup"),
    path("account/", own.account, name="account"),
    path("account/password/", own.change_password, name="change_password"),
    path("account/second-factor/", own.second_factor, name="second_factor"),
    path("account/tokens/new/", own.new_token, name="token_add"),
    path("account/tokens/<int:pk>/revoke/", own.revoke_token, name="token_revoke"),
    path("people/", administration.everyone, name="people"),
    path("people/new/", administration.add, name="person_add"),
    path("people/<int:pk>/", administration.detail, name="person"),
    path("people/<int:pk>/edit/", administration.edit, name="person_edit"),
    path("people/<int:pk>/unlock/", administration.unlock, name="person_unlock"),
    path("people/<int:pk>/password-link/", administration.password_link, name="person_password_link"),
    path("people/<int:pk>/second-factor/", administration.remove_second_factor, name="person_second_factor"),
]
