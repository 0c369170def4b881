from django.contrib.auth import views as auth
from django.urls import include, path

from somnarium_web.api import api_urls
from somnarium_web.archive.views import (
    events,
    members,
    montage,
    nights,
    recordings,
    scorings,
    studies,
    subjects,
)
from somnarium_web.bin import views as the_bin
from somnarium_web.exchange import views as exchange
from somnarium_web.intake import rereading, vocabulary
from somnarium_web.intake import views as intake
from somnarium_web.names import views as names
from somnarium_web.quality import views as quality
from somnarium_web.questions import views as questions
from somnarium_web.questions.downloads import measures_file
from somnarium_web.review.views import blind, comments, comparing, editing, marking, montages, screen, viewer
from somnarium_web.runs import candidates, exports, saved, sharing
from somnarium_web.runs import views as runs
from somnarium_web.site import lists, manual, recording_page, study_page
from somnarium_web.site.home import home
from somnarium_web.site.people import administration, joining, own, signing_in
from somnarium_web.site.status import status

urlpatterns = [
    path("", home, name="home"),
    *(
        path(f"{listing.name}/", lists.page, {"listing": listing}, name=listing.name)
        for listing in lists.LISTINGS
    ),
    path("status/", status, name="status"),
    path("manual/", manual.page, name="manual"),
    path("manual/<path:name>", manual.page, name="manual"),
    path("api/v1/", api_urls()),
    # People
    path("sign-in/", signing_in.WithPassword.as_view(), name="sign-in"),
    path("sign-in/", include(signing_in.routes())),
    path("sign-out/", auth.LogoutView.as_view(), name="sign-out"),
    path("forgotten/", joining.forgotten, name="forgotten"),
    path("links/<slug:secret>/", joining.open_link, name="link"),
    path("account/", own.account, name="account"),
    path("account/password/", own.PasswordChange.as_view(), name="password"),
    path("account/address/", own.address, name="address"),
    path("account/tokens/<int:pk>/revoke/", own.revoke, name="token-revoke"),
    path("people/", administration.index, name="people"),
    path("people/second-factor/", administration.require_second_factor, name="second-factor-require"),
    path("people/<int:pk>/", administration.change, name="person-change"),
    path("people/links/<int:pk>/withdraw/", administration.withdraw, name="link-withdraw"),
    path("people/studies/<int:pk>/owner/", administration.appoint, name="owner-appoint"),
    # Studies and subjects
    path("studies/new/", studies.create, name="study-new"),
    path("studies/import/", exchange.import_study, name="study-import"),
    path("studies/<int:pk>/", study_page.page, name="study"),
    path("studies/<int:pk>/edit/", studies.edit, name="study-edit"),
    path("studies/<int:pk>/export/", exchange.export_study, name="study-export"),
    path("studies/<int:pk>/names/", names.page, name="names"),
    path("studies/<int:pk>/members/", members.index, name="members"),
    path("studies/<int:pk>/members/change/", members.change, name="member-change"),
    path("studies/<int:pk>/channels/", montage.edit, name="montage"),
    path("studies/<int:pk>/labels/", vocabulary.page, name="vocabulary"),
    path("studies/<int:pk>/read-again/", rereading.page, name="rereading"),
    path("studies/<int:pk>/design/", nights.grid, name="design"),
    path("studies/<int:pk>/subjects/new/", subjects.create, name="subject-new"),
    path("subjects/<int:pk>/", subjects.detail, name="subject"),
    path("subjects/<int:pk>/edit/", subjects.edit, name="subject-edit"),
    path("studies/<int:pk>/uploads/", intake.begin, name="upload-begin"),
    path("studies/<int:pk>/uploads/review/", intake.review, name="upload-review"),
    path("studies/<int:pk>/uploads/progress/", intake.progress, name="upload-progress"),
    path("uploads/<int:pk>/", intake.chunk, name="upload-chunk"),
    # The quality board
    path("studies/<int:pk>/nights/", quality.page, name="board"),
    path("studies/<int:pk>/nights/decide/", quality.decide, name="board-decide"),
    path("studies/<int:pk>/nights/acknowledge/", quality.acknowledge, name="board-acknowledge"),
    path("recordings/<int:pk>/picture.png", quality.picture, name="recording-picture"),
    # The bin
    path("bin/", the_bin.studies, name="deleted-studies"),
    path("studies/<int:pk>/bin/", the_bin.of_study, name="bin"),
    path("bin/<slug:kind>/<int:pk>/delete/", the_bin.delete, name="delete"),
    path("bin/<slug:kind>/<int:pk>/restore/", the_bin.restore, name="restore"),
    path("bin/<slug:kind>/<int:pk>/purge/", the_bin.purge, name="purge"),
    # Recordings and scorings
    path("recordings/<int:pk>/", recording_page.page, name="recording"),
    path("recordings/<int:pk>/edit/", recordings.edit, name="recording-edit"),
    path("recordings/<int:pk>/unit/", recordings.correct_unit, name="recording-unit"),
    path("recordings/<int:pk>/file/", recordings.download_stored, name="recording-file"),
    path("recordings/<int:pk>/clean/", recordings.download_clean, name="recording-clean"),
    path("recordings/<int:pk>/comments/", comments.on_recording, name="recording-comment"),
    path("recordings/<int:pk>/consensus/", scorings.make_consensus, name="scoring-consensus"),
    path("recordings/<int:pk>/compare/", comparing.scorings, name="scoring-compare"),
    path("recordings/<int:pk>/events/", events.choose_source, name="event-source"),
    path("scorings/<int:pk>/use/", scorings.use, name="scoring-use"),
    path("scorings/<int:pk>/offset/", scorings.set_offset, name="scoring-offset"),
    path("scorings/<int:pk>/file/", scorings.download_stored, name="scoring-file"),
    path("scorings/<int:pk>/export/<slug:kind>/", scorings.export, name="scoring-export"),
    # The viewer
    path("recordings/<int:pk>/viewer/", viewer.page, name="viewer"),
    path("recordings/<int:pk>/viewer/screen/", screen.screen, name="viewer-screen"),
    path("recordings/<int:pk>/viewer/beside/", screen.beside, name="viewer-beside"),
    path("recordings/<int:pk>/viewer/stages/", editing.stages, name="viewer-stages"),
    path("recordings/<int:pk>/viewer/mark/", marking.mark, name="viewer-mark"),
    path("recordings/<int:pk>/viewer/change/", marking.change, name="viewer-change"),
    path("recordings/<int:pk>/viewer/montage/", montages.save, name="viewer-montage"),
    # Blind scoring
    path("studies/<int:pk>/scoring/", blind.page, name="blind-scoring"),
    path("studies/<int:pk>/scoring/assign/", blind.assign, name="blind-assign"),
    path("assignments/<int:pk>/withdraw/", blind.withdraw, name="blind-withdraw"),
    path("recordings/<int:pk>/finish/", blind.finish, name="blind-finish"),
    path("recordings/<int:pk>/settle/", blind.settle, name="blind-settle"),
    # Runs
    path("studies/<int:pk>/runs/new/<slug:name>/", runs.create, name="run-new"),
    path("runs/<int:pk>/", runs.detail, name="run"),
    path("runs/<int:pk>/progress/", runs.progress, name="run-progress"),
    path("runs/<int:pk>/cancel/", runs.cancel, name="run-cancel"),
    path("runs/<int:pk>/repeat/", runs.repeat, name="run-repeat"),
    path("runs/<int:pk>/compare/", runs.compare, name="run-compare"),
    path("runs/<int:pk>/viewer/", runs.to_viewer, name="run-viewer"),
    path("runs/<int:pk>/comments/", comments.on_run, name="run-comment"),
    path("runs/<int:pk>/sections/<slug:key>/", runs.section, name="run-section"),
    path("runs/<int:pk>/candidates/", candidates.index, name="run-candidates"),
    path("runs/<int:pk>/review/", candidates.review, name="run-review"),
    path("runs/<int:pk>/decisions.csv", candidates.decisions_file, name="run-decisions"),
    path("runs/<int:pk>/candidates/<int:number>/", candidates.decide, name="run-decide"),
    path("runs/<int:pk>/tables/<slug:name>.csv", exports.table, name="run-table"),
    path("runs/<int:pk>/tables.xlsx", exports.workbook, name="run-workbook"),
    path("runs/<int:pk>/report.html", exports.report, name="run-report"),
    path("runs/<int:pk>/manifest.json", exports.manifest, name="run-manifest"),
    path("runs/<int:pk>/picture/", runs.picture, name="run-picture"),
    path("runs/<int:pk>/share/", sharing.share, name="run-share"),
    path("shared/<slug:secret>/", sharing.shared, name="shared"),
    path("shared-links/<int:pk>/withdraw/", sharing.withdraw, name="share-withdraw"),
    path("runs/<int:pk>/proposals/", runs.proposals, name="run-proposals"),
    path("runs/<int:pk>/accept/", saved.accept, name="run-accept"),
    path("studies/<int:pk>/models/", saved.upload_model, name="model-upload"),
    path("models/<int:pk>/file/", saved.download_model, name="model-file"),
    # Measures and questions
    path("studies/<int:pk>/update/", questions.update_study, name="study-update"),
    path("studies/<int:pk>/measures/<str:name>", measures_file, name="study-measures"),
    path("studies/<int:pk>/questions/", questions.index, name="questions"),
    path("studies/<int:pk>/questions/section/", questions.section, name="asked-section"),
    path("studies/<int:pk>/questions/files/<str:name>", questions.file, name="asked-file"),
    path("studies/<int:pk>/questions/save/", questions.save, name="question-save"),
    path("questions/<int:pk>/", questions.detail, name="question"),
    path("questions/<int:pk>/section/", questions.saved_section, name="question-section"),
    path("questions/<int:pk>/files/<str:name>", questions.saved_file, name="question-file"),
    path("questions/<int:pk>/again/", questions.answer_again, name="question-again"),
]
