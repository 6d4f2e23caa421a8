function result = leadscrew_await(url, name, params)
%LEADSCREW_AWAIT Make a call that takes time, such as a move, and wait for its result.
%   No request lasts over a second, so no timeout can cut the move short. Ctrl-C cancels it.

if nargin < 3
    params = struct();
end
task = leadscrew_call(url, 'start', struct('call', name, 'params', params));
id = task.id;
cleanup = onCleanup(@() cancel(url, id));
while ~strcmp(task.status, 'succeeded')
    task = leadscrew_call(url, 'poll', struct('id', id, 'wait', '1s'));
end
result = task.result;
end

function cancel(url, id)
% This does nothing to a task that is over, whose failure has been raised already.
try
    leadscrew_call(url, 'cancel', struct('id', id));
catch
end
end
