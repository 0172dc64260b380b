from allauth.account import urls as allauth_urls
from django.urls import include, path

from frontend.views import benches, devices, experiments, home, job_list, jobs, people, uploads

# An address is the administrator's to change, so allauth's pages for that are left out.
sign_in = [pattern for pattern in allauth_urls.urlpatterns if "email" not in str(pattern.pattern)]

urlpatterns = [
    path("", home.home, name="home"),
    path("benches/", benches.bench_list, name="benches"),
    path("benches/<slug:slug>/", benches.bench_page, name="bench"),
    path("benches/<slug:slug>/measure/<slug:method>/", jobs.measure, name="measure"),
    path("benches/<slug:slug>/study/<slug:method>/", experiments.new_study, name="new-study"),
    path("compare/", experiments.new_comparison, name="compare"),
    path("compare/<int:pk>/", experiments.comparison_page, name="comparison"),
    path("methods/<slug:slug>/", benches.method_page, name="method"),
    path("devices/", devices.device_list, name="devices"),
    path("devices/<slug:slug>/", devices.device_page, name="device"),
    path("devices/<slug:slug>/revisions/new/", devices.add_revision, name="add-revision"),
    path("upload/", uploads.choose_method, name="upload-methods"),
    path("upload/<slug:slug>/", uploads.upload, name="upload"),
    path("jobs/", job_list.job_list, name="jobs"),
    path("jobs/overlay/", job_list.overlay, name="overlay"),
    path("jobs/<int:pk>/", jobs.job_page, name="job"),
    path("jobs/<int:pk>/progress/", jobs.progress, name="job-progress"),
    path("jobs/<int:pk>/cancel/", jobs.cancel, name="cancel-job"),
    path("jobs/<int:pk>/reanalyse/", jobs.reanalyse, name="reanalyse"),
    path("manage/new-bench/", benches.edit_bench, name="add-bench"),
    path("manage/benches/<slug:slug>/", benches.edit_bench, name="edit-bench"),
    path("manage/benches/<slug:slug>/delete/", benches.delete_bench, name="delete-bench"),
    path("manage/new-device/", devices.edit_device, name="add-device"),
    path("manage/devices/<slug:slug>/", devices.edit_device, name="edit-device"),
    path("manage/devices/<slug:slug>/delete/", devices.delete_device, name="delete-device"),
    path("people/", people.people, name="people"),
    path("people/new/", people.edit_person, name="add-person"),
    path("people/<int:pk>/", people.edit_person, name="edit-person"),
    path("people/<int:pk>/password-link/", people.password_link, name="password-link"),
    path("account/", people.account, name="account"),
    path("account/tokens/new/", people.new_token, name="new-token"),
    path("account/tokens/<slug:key>/revoke/", people.revoke_token, name="revoke-token"),
    path("accounts/", include(sign_in)),
    path("set-up/<str:key>/", people.first_admin, name="first-admin"),
]
