"""`navfilter record`."""

from pathlib import Path
from typing import Annotated

import typer

from replay.cli import options
from replay.cli.terminal import complain, say, stop_requests


def record(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The recording to write.")],
    address: Annotated[
        str, typer.Option("--from", metavar="[HOST:]PORT", help="Where the stream is published.")
    ] = options.REPLAY_PORT,
    append: Annotated[bool, typer.Option("--append", help="Go on with a recording that exists.")] = False,
    live: Annotated[bool, typer.Option("--live", help="Wait for a lost source without limit.")] = False,
    patience: options.Patience = None,
    keys: options.Keys = None,
    insecure: options.Insecure = False,
) -> None:
    """Record a stream, as a file for `run` and `replay`."""
    with stop_requests() as is_interrupted:
        from navfilter.stream.inputs import EndOfStream
        from navfilter.stream.sockets import StreamError
        from navfilter.stream.subscriber import Loss, Subscriber, wait_for_messages
        from replay.formats.stream_recording import RecordingWriter

        security = options.security_for(keys, insecure, address)
        patience_s = options.patience_s(patience, live)
        count, cause = 0, ""
        with (
            Subscriber(address, "recorder", live=True, patience_s=patience_s, security=security) as source,
            RecordingWriter(file, append) as writer,
        ):
            if (last := writer.last) is not None and last.message != EndOfStream(complete=True):
                # The mark of an interruption takes the number of the message that was not sent.
                source.run = last.run
                source.expected = last.sequence + (not isinstance(last.message, EndOfStream))
            say(f"recording {source.endpoint} to {file}; Ctrl-C ends it")
            try:
                while source.end is None and not is_interrupted():
                    wait_for_messages([source], 0.1)
                    for message in source.pending():
                        if isinstance(message, Loss):
                            say(message.text)
                        else:
                            writer.write(source.frames)
                            count += 1
                    writer.sync_if_due()
            except StreamError as error:
                cause = str(error)
        say(f"recorded {count} messages, lost {source.lost}")
        if cause or (source.end is not None and not source.end.complete):
            complain(cause or "the stream was interrupted before its end")
            raise typer.Exit(1)
