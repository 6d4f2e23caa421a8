% Drives the example microscope from MATLAB or Octave. First serve it:
%
%   leadscrew --rig examples/rig.toml serve
%
% A bare number is in the rig file's unit: mm for x and y, and um for z.

url = getenv('LEADSCREW_URL');
if isempty(url)
    url = 'http://localhost:8750';
end

leadscrew_call(url, 'set', struct('name', 'x.speed', 'value', 2));
leadscrew_await(url, 'select', struct('selector', 'filter', 'slot', 'GFP'));
at = leadscrew_await(url, 'move', struct('to', struct('x', 1.5, 'y', '-200um')));
fprintf('x is at %g %s\n', at.x.position, at.x.unit);

for z = -4:4:4
    leadscrew_await(url, 'move', struct('to', struct('z', z)));
    leadscrew_await(url, 'expose', struct('shutter', 'lamp', 'time', '20ms'));
end

% The rig's limits and zones hold here too.
try
    leadscrew_await(url, 'move', struct('to', struct('x', 60)));
catch problem
    fprintf('%s: %s\n', problem.identifier, problem.message);
end

% A list's points are in um. The server goes through them by itself.
points = struct('label', {'A', 'B'}, 'x', {1000, 500}, 'y', {0, []});
summary = leadscrew_await(url, 'run', struct('points', points));
fprintf('visited %d points\n', summary.points);

% Start a slow move, do something else meanwhile, and give it up.
slowly = struct('by', struct('x', 1), 'speed', '2um/s');
task = leadscrew_call(url, 'start', struct('call', 'move', 'params', slowly));
at = leadscrew_call(url, 'positions', struct('axes', 'x'));
while at.x.position < 501
    at = leadscrew_call(url, 'positions', struct('axes', 'x'));
end
task = leadscrew_call(url, 'cancel', struct('id', task.id));
fprintf('the slow move has %s: %s\n', task.status, task.error.kind);
leadscrew_await(url, 'lights_off');
