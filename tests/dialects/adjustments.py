"""What a reply of any dialect says was adjusted."""


def adjusted(reply):
    assert reply.is_success, reply.text
    return set(filter(None, reply.headers.get("tollgate-adjusted", "").split(",")))
