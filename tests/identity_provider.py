"""A mock OpenID Connect provider on the loopback address. It signs in whoever `person` says."""

import base64
import hashlib
import secrets
import threading
import time
from urllib.parse import urlencode

import jwt
from flask import Flask, abort, redirect, request
from werkzeug.serving import make_server

CLIENT, SECRET = "somnarium", "a secret that is shared with the site"


class Provider:
    def __init__(self):
        self.person = {"sub": "17", "preferred_username": "nina", "email": "nina@example.org"}
        self.audience, self._challenges = CLIENT, {}
        app = Flask(__name__)
        app.get("/.well-known/openid-configuration")(self._configuration)
        app.get("/authorize")(self._authorize)
        app.post("/token")(self._token)
        app.get("/userinfo")(lambda: self.person)
        self._server = make_server("127.0.0.1", 0, app)
        self.url = f"http://127.0.0.1:{self._server.port}"
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()

    def _configuration(self):
        ends = {
            "authorization_endpoint": "authorize",
            "token_endpoint": "token",
            "userinfo_endpoint": "userinfo",
        }
        return {name: f"{self.url}/{end}" for name, end in ends.items()} | {
            "issuer": self.url,
            "jwks_uri": "",
        }

    def _authorize(self):
        self._challenges[code := secrets.token_hex()] = request.args["code_challenge"]
        return redirect(
            f"{request.args['redirect_uri']}?{urlencode({'code': code, 'state': request.args['state']})}"
        )

    def _token(self):
        proof = base64.urlsafe_b64encode(hashlib.sha256(request.form["code_verifier"].encode()).digest())
        if (request.form["client_secret"], proof.decode().rstrip("=")) != (
            SECRET,
            self._challenges.pop(request.form["code"], ""),
        ):
            abort(400)
        claims = self.person | {
            "iss": self.url,
            "aud": self.audience,
            "iat": int(time.time()),
            "exp": int(time.time()) + 60,
        }
        return {"access_token": "granted", "token_type": "Bearer", "id_token": jwt.encode(claims, SECRET)}
