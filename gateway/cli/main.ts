#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { GatewayError, messageOf, systemCodeOf, UsageError } from '../support/errors.js';
import { VERSION } from '../support/package.js';

// V8 would let its young generation grow to tens of megabytes, which a field computer has better uses for.
setFlagsFromString('--semi-space-growth-factor=1');
setFlagsFromString('--optimize-for-size');

// Each subcommand is loaded when it is called, which keeps start-up quick and the gateway small.

function portNumber(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError('Give a number from 0 to 65535.');
  return Number(text);
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

const program = new Command('sdi12-gateway')
  .description('A gateway between SDI-12 sensors and MQTT.')
  .version(VERSION)
  .exitOverride();

function withLinkFlags(command: Command): Command {
  return command
    .option('-p, --port <path>', 'a serial port, or tcp://HOST:PORT')
    .option('--link <type>', 'with --port: adapter (the default) or uart')
    .option('--preset <name>', 'with --port: liudr, envirodiy, tekbox or vegetronix')
    .option('--baud <rate>', "with --port: the adapter's speed")
    .option('--terminator <ending>', 'with --port: what follows a command: none, cr, lf or crlf');
}

function busCommand(name: string, description: string): Command {
  return withLinkFlags(
    program
      .command(name)
      .description(description)
      .option('-c, --config <file>', 'the configuration (default: gateway.yaml)'),
  );
}

program
  .command('demo')
  .description('run the gateway on a simulated bus')
  .option('--console-port <port>', "the console's port", portNumber, 8080)
  .option('--broker-port <port>', "the embedded broker's port", portNumber, 1883)
  .action(async (options) => (await import('./demo.js')).demo(options));

busCommand('run', 'run the gateway').action(async (options) => (await import('./run.js')).run(options));

program
  .command('addon', { hidden: true })
  .description('run as a Home Assistant add-on')
  .action(async () => (await import('./addon.js')).runAddon());

program
  .command('check')
  .description('validate a configuration')
  .option('-c, --config <file>', 'the configuration (default: gateway.yaml)')
  .option('--json', 'print JSON')
  .action(async (options) => (await import('./check.js')).check(options));

busCommand('scan', 'list the sensors on a bus')
  .option('--bus <id>', 'with --config: only this bus')
  .option('--addresses <list>', 'such as "0-9,A" (default: all)')
  .option('--json', 'print JSON')
  .action(async (options) => (await import('./scan.js')).scan(options));

busCommand('terminal', 'type SDI-12 commands and see the replies')
  .option('--bus <id>', 'with --config: which bus')
  .action(async (options) => (await import('./terminal.js')).terminal(options));

withLinkFlags(program.command('init').description('find the port and the sensors, and write a configuration'))
  .option('-o, --output <file>', 'where to write it', 'gateway.yaml')
  .option('--id <id>', "the gateway's id (default: the host name)")
  .option('--addresses <list>', 'where to look (default: all)')
  .option('--add-probes <count>', 'give so many factory-fresh probes an address, as they are plugged in')
  .option('--home-assistant <host>', "Home Assistant's MQTT broker, as a host name or a URL")
  .option('--mqtt-user <name>', 'its user name')
  .addOption(new Option('--mqtt-password <password>', 'its password').env('MQTT_PASSWORD'))
  .addOption(
    new Option('--console-password <password>', 'opens the console to the network').env('CONSOLE_PASSWORD'),
  )
  .option('--console-host <address>', 'with a password: where the console listens (default: everywhere)')
  .option('--console-port <port>', 'default: 8080, or the next free one', portNumber)
  .option('--broker-port <port>', "the embedded broker's (default: 1883, or the next free one)", portNumber)
  .option('-y, --yes', 'ask nothing: write to the port, and leave out what no flag asks for')
  .option('--force', 'write over an existing file')
  .action(async (options) => (await import('./init.js')).init(options));

program
  .command('install-service')
  .description('run the gateway under systemd, now and at every boot')
  .option('-c, --config <file>', 'the configuration (default: gateway.yaml)')
  .option('--print', 'only print the unit')
  .action(async (options) => (await import('./install-service.js')).install(options));

program
  .command('settings')
  .description('print the settings in force as YAML, those set remotely included')
  .option('-c, --config <file>', 'the configuration (default: gateway.yaml)')
  .action(async (options) => (await import('./settings.js')).printSettings(options));

busCommand('doctor', 'check everything, and say how to mend what is wrong')
  .option('--cable <length>', 'work out the voltage drop for this length, such as 250ft or 80m')
  .option('--gauge <gauge>', 'with --cable: AWG, or an area such as 0.5mm2 (default: 22)')
  .option('--all', 'also list every check that is fine')
  .option('--supply <voltage>', 'with --cable: at its near end (default: 12V)')
  .option('--json', 'print JSON')
  .action(async (options) => (await import('./doctor.js')).doctor(options));

program
  .command('console')
  .description('serve the console for every gateway on a shared broker')
  .requiredOption('--broker <url>', 'such as mqtt://127.0.0.1:1883')
  .option('--host <address>', 'where to listen', '127.0.0.1')
  .option('--port <port>', 'where to listen', portNumber, 8080)
  .option('--allow-host <name>', 'another name that browsers may use; may be repeated', collect)
  .option('--ca <file>', "the authority of the broker's certificate")
  .action(async (options) => (await import('./console.js')).serveConsole(options));

program
  .command('send')
  .description('send a remote command through a broker')
  .argument('<command>', 'such as measure, verify, scan, set-address or capture-waveform')
  .argument('[arguments...]', 'key=value words, or a JSON object')
  .option('-c, --config <file>', "take broker, login and gateway from the gateway's configuration")
  .option('--broker <url>', 'default: mqtt://127.0.0.1:1883')
  .option('--gateway <id>', 'needed where several share the broker')
  .option('--username <name>', 'the password is read from SDI12_PASSWORD')
  .option('--ca <file>', "the authority of the broker's certificate")
  .option('--sensor <id>', 'the target')
  .option('--address <address>', 'the target, by address')
  .option('--bus <id>', 'with --address, where there are several')
  .option('--timeout <time>', 'how long to wait for a sign of life', '60s')
  .option('--csv', 'print a waveform as CSV')
  .option('--json', 'print an error as JSON too')
  .action(async (name, words, options) => (await import('./send.js')).send(name, words, options));

program
  .command('export')
  .description('write stored readings; works while the gateway runs')
  .option('-c, --config <file>', 'the configuration (default: gateway.yaml)')
  .option('--format <format>', 'csv, jsonl or toa5', 'csv')
  .addOption(new Option('--json', 'the same as --format jsonl').implies({ format: 'jsonl' }))
  .option('--sensor <id>', 'only this sensor; may be repeated', collect)
  .option('--from <time>', 'such as 2026-06-01 or "2026-06-01 14:30"')
  .option('--to <time>', 'up to, and not including')
  .option('--tz <zone>', 'such as Europe/Berlin, +01:00 or local', 'UTC')
  .option('--wide', "one row a round, with a column for each sensor's value")
  .option('--every <time>', 'as --wide, with one row of means for each period, such as 1h or 1d')
  .option('--decimal-comma', 'semicolons and decimal commas, for spreadsheets that expect them')
  .option('-o, --output <file>', 'instead of standard output')
  .option('--force', 'write over an existing file')
  .action(async (options) => (await import('./export.js')).exportReadings(options));

program
  .command('backup')
  .description('copy the store; safe while the gateway runs')
  .argument('<file>', 'where to write it')
  .option('-c, --config <file>', 'the configuration (default: gateway.yaml)')
  .action(async (file, options) => (await import('./backup.js')).backup(file, options));

program
  .command('restore')
  .description('put a backup in place of the store, which is set aside')
  .argument('<file>', 'the backup')
  .option('-c, --config <file>', 'the configuration (default: gateway.yaml)')
  .action(async (file, options) => (await import('./backup.js')).restore(file, options));

program
  .command('analyze')
  .description('find travel time and permittivity in a waveform CSV')
  .argument('<file>', 'with the columns time_ps and amplitude')
  .requiredOption('--rod-length <length>', '5cm for a TDR-305, 10cm for a TDR-310, 15cm for a TDR-315')
  .option('--time-offset <ps>', "when the step enters the rods (default: the Acclima profile's)")
  .option('--known-permittivity <value>', 'also print the time offset that would give this value')
  .option('--air <file>', 'a trace of the same probe in air, to calibrate with')
  .option('--water <file>', 'and one in clean water')
  .option('--water-temperature <celsius>', 'of that water')
  .option('--column <name>', 'the amplitudes, where the file has several columns')
  .option('--json', 'print JSON')
  .action(async (file, options) => (await import('./analyze.js')).analyzeFile(file, options));

program
  .command('replay')
  .description("run a logger's file through the gateway's flags and zone code")
  .argument('<file>', 'a Campbell TOA5 or HOBO export, or CSV with the columns time, vwc_10cm and so on')
  .requiredOption('--field-capacity <percent>', 'needed, if only as a guess: such as 32%')
  .requiredOption('--refill-point <percent>', 'needed too: such as 22%')
  .option('--depths <list>', "the zone's probes, such as 10cm,30cm (default: all)")
  .option('--root-depth <length>', "default: the bottom of the deepest probe's layer")
  .option('--wettest <percent>', 'the most that this soil can hold')
  .option(
    '--column <heading=depth>',
    'a water content and its depth, where the file does not say; may be repeated',
    collect,
  )
  .option('--unit <unit>', '% or m3/m3, where the file does not say')
  .option('--tz <zone>', 'of times that name none, such as Europe/Berlin or +01:00')
  .option('--date-order <order>', 'mdy, dmy or ymd, where the dates do not show it')
  .option('--json', 'print a line of JSON for each row')
  .option('--console', 'show the season in the console')
  .option('--console-port <port>', "the console's port", portNumber, 8080)
  .action(async (file, options) => (await import('./replay.js')).replayFile(file, options));

program
  .command('simulate')
  .description('serve a simulated bus on a TCP port or a serial path')
  .option('--tcp <port>', 'a TCP port, or HOST:PORT')
  .option('--port <path>', 'a serial path')
  .option('--link <type>', 'adapter (the default) or uart')
  .option('--adapter <ways>', 'behave as liudr, envirodiy, rak or tekbox')
  .option('--sensors <addresses>', 'where Acclima probes sit (default: "0-2")')
  .option('--play <address:profile>', "a sensor that plays a profile's sample; may be repeated", collect)
  .option('--profiles <folder>', 'your own profiles, for --play')
  .option('--pace <pace>', 'real (the default) or instant')
  .option('--seed <number>', 'makes soil and noise repeatable')
  .option('--no-echo', 'as a UART, do not give commands back')
  .option('--fault <address:name[=value]>', 'a fault to play; may be repeated', collect)
  .action(async (options) => (await import('./simulate.js')).simulate(options));

// A reader such as `head` may close the pipe early, and that is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof UsageError || error instanceof GatewayError) {
    process.stderr.write(`${error.message}\n`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  } else if (/^SQLITE_(CORRUPT|NOTADB)/.test(systemCodeOf(error))) {
    process.stderr.write(
      `The store cannot be read (${messageOf(error)}). Start the gateway, which rescues what it can.\n`,
    );
    process.exitCode = 1;
  } else {
    throw error;
  }
}
