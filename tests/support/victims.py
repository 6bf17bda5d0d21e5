"""Drivers in processes of their own, which meet a mishap at a chosen moment.

They fork from a server that has the imports done, so that each costs a fraction of a second.
"""

import errno
import itertools
import multiprocessing
import os
import resource
import signal
import sys
import threading

import validator
import validator.campaign.execution
import validator.campaign.loading
import validator.report.progress
import validator.report.results
from tests.support import scripted
from validator.campaign import runner

_CHANGES = ("os.mkdir", "os.rename", "os.remove", "os.rmdir")


def drive(campaign, store, mishap, moment):
    """The exit status of a run: 0, 1 after a `ValidatorError`, 130, or minus a signal."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    process = context.Process(target=_drive, args=(campaign, str(store), mishap, moment))
    process.start()
    process.join(120)
    process.kill()
    return process.exitcode


def _drive(campaign, store, mishap, moment):
    scripted.register()
    runner._SECONDS_BETWEEN_SAVES = runner._THRIFT = 0
    mishap(store, moment)
    try:
        validator.run(campaign, store, workers=2, progress=False)
    except validator.ValidatorError as error:
        os._exit(1 if "cannot be written" in str(error) else 99)
    except KeyboardInterrupt:
        os._exit(130)
    os._exit(0)


def _on_changes(store, action):
    """Call `action` with a count before each change to the store's files."""
    count = itertools.count()

    def hook(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in _CHANGES) and str(arguments[0]).startswith(store):
            action(next(count), frees=event in ("os.remove", "os.rmdir"))

    sys.addaudithook(hook)


def killed_at_change(store, moment):
    _on_changes(store, lambda n, frees: n == moment and os.kill(os.getpid(), signal.SIGKILL))


def interrupted_at_change(store, moment):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    _on_changes(store, lambda n, frees: n == moment and signal.raise_signal(signal.SIGINT))


def killed_after_seconds(store, moment):
    timer = threading.Timer(moment, os.kill, (os.getpid(), signal.SIGKILL))
    _on_changes(store, lambda n, frees: n == 0 and timer.start())


def disk_full_from_change(store, moment):
    def refuse(n, frees):
        if n >= moment and not frees:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    _on_changes(store, refuse)


def files_cut_at_bytes(store, moment):
    """The kernel itself stops a write halfway."""
    limit = (moment, resource.getrlimit(resource.RLIMIT_FSIZE)[1])
    _on_changes(store, lambda n, frees: n == 0 and resource.setrlimit(resource.RLIMIT_FSIZE, limit))
