function reply = leadscrew_call(url, name, params)
%LEADSCREW_CALL Make one call to a served rig, in MATLAB or Octave.
%   REPLY = LEADSCREW_CALL(URL, NAME, PARAMS) sends the struct PARAMS. A failure is raised with
%   the server's message, and an identifier such as leadscrew:out_of_bounds.
%   Use LEADSCREW_AWAIT for a call that takes time.

if nargin < 3
    params = struct();
end
% With any other status, webwrite would throw the message away.
address = [url '/api/v1/' name '?status=200'];
authorization = ['Bearer ' getenv('LEADSCREW_TOKEN')];

if exist('OCTAVE_VERSION', 'builtin')
    reply = jsondecode(post_by_curl(address, jsonencode(params), authorization));
else
    options = weboptions('MediaType', 'application/json', 'Timeout', 30, ...
                         'HeaderFields', {'Authorization', authorization});
    reply = webwrite(address, params, options);
end

% A task that has failed has the same field as a refusal.
if isstruct(reply) && isscalar(reply) && isfield(reply, 'error') && ~isempty(reply.error)
    was_cancelled = strcmp(name, 'cancel') && strcmp(reply.error.kind, 'stopped');
    is_list_of_one = strcmp(name, 'tasks') && isfield(reply, 'id');
    if ~was_cancelled && ~is_list_of_one
        error(['leadscrew:' reply.error.kind], '%s', reply.error.message);
    end
end
end

function text = post_by_curl(address, body, authorization)
% Octave's webwrite can send only forms. The request goes through a file, so no shell reads it.
file = tempname();
cleanup = onCleanup(@() delete(file));
handle = fopen(file, 'w');
fprintf(handle, 'url = %s\n', jsonencode(address));
fprintf(handle, 'header = "Content-Type: application/json"\n');
fprintf(handle, 'header = %s\n', jsonencode(['Authorization: ' authorization]));
fprintf(handle, 'data-raw = %s\n', jsonencode(body));
fclose(handle);
[status, text] = system(['curl --silent --show-error --noproxy "*" --config "' file '" 2>&1']);
if status ~= 0
    error('leadscrew:link_lost', '%s', text);
end
end
